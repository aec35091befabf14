import { readFileSync, rmSync } from "node:fs";
import { get, type IncomingMessage } from "node:http";
import { get as getSecurely } from "node:https";
import { setTimeout as delay } from "node:timers/promises";
import { freePort, runLocator, scratchFolder, startLocator, until } from "../../test/support/process.ts";
import { publish, track, writeTrack } from "./load.ts";

export interface Server {
  url: string;
  mqtt: string;
  /** The processes whose CPU time and memory count. */
  pids: number[];
  addTrack(from: number, to: number): Promise<void>;
  stop(): Promise<unknown>;
}

/** Starts `locator serve` on a scratch folder. */
export async function startOurs(db: string | undefined): Promise<Server> {
  const [http, mqtt] = [await freePort(), await freePort()];
  const store = ["--data", scratchFolder(), ...(db ? ["--db", db] : [])];
  const running = startLocator(["serve", ...store, "--http-port", `${http}`, "--mqtt-port", `${mqtt}`]);
  const url = `http://127.0.0.1:${http}`;
  await until(
    "the companion",
    async () => running.child.exitCode !== null || (await fetch(`${url}/healthz`)).ok,
  );
  if (running.child.exitCode !== null) throw new Error(`${running.stderr}Has \`npm run build\` been run?`);
  return {
    url,
    mqtt: `mqtt://127.0.0.1:${mqtt}`,
    pids: [running.child.pid!],
    async addTrack(from, to) {
      const folder = scratchFolder();
      writeTrack(folder, from, to);
      const { code, stderr } = await runLocator(["import", ...store, folder]);
      if (code !== 0) throw new Error(stderr);
      rmSync(folder, { recursive: true });
    },
    stop: () => running.stop(),
  };
}

/** A server that someone else started. */
export function attach(url: string, mqtt: string, pids: number[], store: string | undefined): Server {
  return {
    url: url.replace(/\/$/, ""),
    mqtt,
    pids,
    async addTrack(from, to) {
      if (store) writeTrack(store, from, to);
      else await publish(mqtt, track(from, to), { connections: 1, window: 1000 });
    },
    stop: async () => {},
  };
}

/** Passes each piece of the answer to `read`, and keeps none of it. */
export async function download(server: Server, path: string, read: (text: string) => void): Promise<void> {
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    (server.url.startsWith("https") ? getSecurely : get)(server.url + path, resolve).on("error", reject);
  });
  if (response.statusCode !== 200) throw new Error(`${path} answered ${response.statusCode}`);
  for await (const piece of response.setEncoding("latin1")) read(piece as string);
}

/** The sum of a figure in each process's /proc file: NaN without process ids, or where there is no /proc. */
function fromProc({ pids }: Server, file: string, read: (text: string) => number): number {
  if (process.platform !== "linux" || pids.length === 0) return NaN;
  return pids.reduce((sum, pid) => sum + read(readFileSync(`/proc/${pid}/${file}`, "utf8")), 0);
}

const MS_PER_TICK = 10;

/** User and system time of all threads. */
export function cpuMs(server: Server): number {
  return fromProc(server, "stat", (text) => {
    const [user, system] = text.slice(text.lastIndexOf(")")).split(" ").slice(12, 14);
    return (Number(user) + Number(system)) * MS_PER_TICK;
  });
}

/** Waits until a second passes in which the server hardly works. */
export async function untilIdle(server: Server): Promise<void> {
  for (let before = -Infinity; cpuMs(server) - before > 3 * MS_PER_TICK; await delay(1000))
    before = cpuMs(server);
}

export function residentMegabytes(server: Server): number {
  return fromProc(server, "status", (text) => (Number(/VmRSS:\s*(\d+)/.exec(text)?.[1]) * 1024) / 1e6);
}
