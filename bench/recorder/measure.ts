/** CPU time and memory come from /proc, and are NaN where there is none. */
import { readdirSync, readFileSync } from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import type { Server } from "./server.ts";

const LINUX = process.platform === "linux";
const MS_PER_TICK = 10;
const QUIET_MS = 40;
const [NAME_WIDTH, COLUMN_WIDTH] = [62, 11];

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
const proc = (path: string): string => readFileSync(`/proc/${path}`, "utf8");
const ofProcesses = (pids: number[], read: (pid: number) => number): number =>
  LINUX && pids.length > 0 ? sum(pids.map(read)) : NaN;

/** Of all threads, in user space and in the kernel. */
export function cpuMs({ pids }: Pick<Server, "pids">): number {
  const threads = (pid: number): string[] => readdirSync(`/proc/${pid}/task`);
  return ofProcesses(
    pids,
    (pid) => sum(threads(pid).map((thread) => parseInt(proc(`${pid}/task/${thread}/schedstat`)))) / 1e6,
  );
}

/** The CPU time of the programs that end during `work`. */
export async function childrenCpuMs(work: () => Promise<unknown>): Promise<number> {
  const ticks = (pid: number): number =>
    sum(proc(`${pid}/stat`).replace(/.*\) /, "").split(" ").slice(13, 15).map(Number));
  const before = ofProcesses([process.pid], ticks);
  await work();
  return (ofProcesses([process.pid], ticks) - before) * MS_PER_TICK;
}

export function residentMegabytes({ pids }: Server): number {
  return ofProcesses(pids, (pid) => (Number(/VmRSS:\s*(\d+)/.exec(proc(`${pid}/status`))?.[1]) * 1024) / 1e6);
}

/** Waits until a second passes in which the server hardly works. */
export async function untilIdle(server: Server): Promise<void> {
  for (let before = -Infinity; cpuMs(server) - before > QUIET_MS; await delay(1000)) before = cpuMs(server);
}

/** What one of the `count` units of `work` costs. Work that the server puts off is part of that. */
export async function costOf(
  server: Server,
  count: number,
  work: () => Promise<unknown>,
): Promise<{ cpu: number; wall: number; bytes: number }> {
  await untilIdle(server);
  const [cpu, bytes, started] = [cpuMs(server), server.diskBytes(), performance.now()];
  await work();
  const wall = (performance.now() - started) / count;
  await untilIdle(server);
  return { cpu: (cpuMs(server) - cpu) / count, wall, bytes: (server.diskBytes() - bytes) / count };
}

export const exact = (value: number): string => value.toLocaleString("en");
const figure = (value = NaN): string =>
  Number.isNaN(value) ? "" : value.toLocaleString("en", { maximumSignificantDigits: 3 });

function printRow(name: string, cells: string[]): void {
  console.log(name.padEnd(NAME_WIDTH) + cells.map((cell) => cell.padStart(COLUMN_WIDTH)).join(""));
}

export function printHeading(servers: Server[]): void {
  const names = servers.map(({ name }) => name);
  printRow("", [...names, ...names.slice(1).map((name) => `/ ${name}`)]);
}

/** Measures one server after the other, and prints a row for each figure, with the first's ratio to the others. */
export async function compare(
  servers: Server[],
  title: string,
  measure: (server: Server) => Promise<Record<string, number> | undefined>,
): Promise<void> {
  const results: Record<string, number>[] = [];
  for (const server of servers) results.push((await measure(server)) ?? {});
  for (const unit of Object.keys(results[0] ?? {})) {
    const [first = NaN, ...others] = results.map((result) => result[unit] ?? NaN);
    printRow(`${title}: ${unit}`, [first, ...others, ...others.map((other) => first / other)].map(figure));
  }
}
