import { setTimeout as delay } from "node:timers/promises";
import { Command, InvalidArgumentError } from "commander";
import { connectAsync } from "mqtt";
import { until } from "../test/support/process.ts";
import { fleet, isoTime, publish, timeOf, TRACK, type Message } from "./recorder/load.ts";
import { attach, cpuMs, download, residentMegabytes, startOurs, untilIdle } from "./recorder/server.ts";

/** One load for any server with the OwnTracks Recorder's API. Every answer's size is checked. */

const POINTS_A_DAY = 86_400 / TRACK.stepSeconds;
const REPEATS = 100;

const atLeast = (least: number) => (text: string) => {
  if (!/^\d+$/.test(text) || Number(text) < least) throw new InvalidArgumentError(`Give ${least} or more.`);
  return Number(text);
};
const program = new Command("npm run bench --")
  .description(
    "Measures `locator serve`, or with --url any Recorder-compatible server that has an empty store.",
  )
  .option("--url <url>", "the server's HTTP address")
  .option("--mqtt <url>", "the broker that it listens to", "mqtt://127.0.0.1:1883")
  .option("--pid <ids...>", "its processes, for CPU time and memory (Linux)")
  .option("--store <dir>", "its Recorder store, to write the long track as files instead of publishing it")
  .option("--db <url>", "without --url: an empty PostgreSQL database for the companion")
  .option("--messages <n>", "messages to time", atLeast(1), 100_000)
  .option("--devices <n>", "devices that send them", atLeast(1), 1000)
  .option("--points <n>", "length of the long track", atLeast(20 * POINTS_A_DAY), 1_000_000)
  .parse();
const options = program.opts<
  { url?: string; mqtt: string; pid?: string[]; store?: string; db?: string } & Record<
    "messages" | "devices" | "points",
    number
  >
>();
const server = options.url
  ? attach(options.url, options.mqtt, options.pid?.map(Number) ?? [], options.store)
  : await startOurs(options.db);

const figure = (value: number): string =>
  Number.isNaN(value) ? "?" : value.toLocaleString("en", { maximumSignificantDigits: 3 });
const exact = (value: number): string => value.toLocaleString("en");

/** Prints the cost of one of the `count` units that `work` does, and then its remark. */
async function measure(name: string, count: number, work: () => Promise<string | void>): Promise<void> {
  await untilIdle(server);
  const [cpu, started] = [cpuMs(server), performance.now()];
  const remark = await work();
  const wallEach = (performance.now() - started) / count;
  // Work that the server puts off is part of the cost.
  await untilIdle(server);
  const cpuEach = (cpuMs(server) - cpu) / count;
  const rate = count > REPEATS ? `${figure(1000 / wallEach)} a second` : "";
  console.log(name.padEnd(44), figure(cpuEach).padStart(9), figure(wallEach).padStart(9), "", remark ?? rate);
}

async function expectPoints(path: string, expected: number): Promise<void> {
  const marker = '"isotst"';
  let [found, tail] = [0, ""];
  await download(server, path, (piece) => {
    found += (tail + piece).split(marker).length - 1;
    tail = (tail + piece).slice(1 - marker.length);
  });
  if (found !== expected) throw new Error(`${path} gave ${found} points instead of ${expected}`);
}

async function repeatQuery(name: string, query: (round: number) => Promise<void>): Promise<void> {
  await query(0);
  await measure(name, REPEATS, async () => {
    for (let round = 0; round < REPEATS; round++) await query(round);
  });
}

function pointsPath(from: number, to: number, user = TRACK.user, device = TRACK.device): string {
  return `/api/0/locations?user=${user}&device=${device}&from=${isoTime(timeOf(from) - 1)}&to=${isoTime(timeOf(to))}`;
}

/** An outside broker acknowledges for itself, so the clock runs until the server shows the last message. */
async function ingest(messages: Iterable<Message>, connections: number, window: number): Promise<void> {
  const last = await publish(server.mqtt, messages, { connections, window });
  if (!last) return;
  const [, user, device] = last.topic.split("/");
  const { tst } = JSON.parse(last.payload) as { tst: number };
  await until(
    "the last message to be stored; the broker may have dropped it",
    async () => {
      let answer = "";
      await download(server, `/api/0/last?user=${user}&device=${device}`, (piece) => (answer += piece));
      return answer.includes(String(tst));
    },
    600_000,
  );
}

async function queryDays(points: number): Promise<void> {
  const day = (round: number): number => Math.floor(((points - POINTS_A_DAY) * round) / REPEATS);
  await until("the track", () => expectPoints(pointsPath(points - 1, points), 1).then(() => true), 600_000);
  await repeatQuery(`One day (${exact(POINTS_A_DAY)}) of ${exact(points)} points`, (round) =>
    expectPoints(pointsPath(day(round), day(round) + POINTS_A_DAY), POINTS_A_DAY),
  );
}

/** The whole track, while a device sends a message every 20 ms and notes the longest wait. */
async function exportWhileIngesting(firstMessage: number): Promise<string> {
  let [peak, longestWait, sent, done] = [0, 0, 0, false];
  const sampler = setInterval(() => (peak = Math.max(peak, residentMegabytes(server))), 20);
  const client = await connectAsync(server.mqtt, { reconnectPeriod: 0 });
  const sending = (async () => {
    for (const { topic, payload } of fleet(options.devices, firstMessage, Infinity)) {
      if (done) return;
      const started = performance.now();
      await client.publishAsync(topic, payload, { qos: 1 });
      [longestWait, sent] = [Math.max(longestWait, performance.now() - started), sent + 1];
      await delay(20);
    }
  })();
  await expectPoints(pointsPath(0, options.points), options.points);
  done = true;
  await sending;
  clearInterval(sampler);
  await client.endAsync();
  return `peak ${figure(peak)} MB; ${sent} messages meanwhile, longest wait ${figure(longestWait)} ms`;
}

const { messages, devices, points } = options;
const singly = Math.min(messages, 2000);
const tenth = Math.floor(points / 10);

console.log("".padEnd(44), "CPU ms".padStart(9), "wall ms".padStart(9));
await ingest(fleet(devices, 0, devices), 1, 100);
await measure("Ingest, 10 connections, 100 in flight each", messages, () =>
  ingest(fleet(devices, devices, devices + messages), 10, 100),
);
await measure("Ingest, one message at a time", singly, () =>
  ingest(fleet(devices, devices + messages, devices + messages + singly), 1, 1),
);
const total = devices + messages + singly;
await expectPoints(pointsPath(0, total, "fleet0", "device0"), Math.ceil(total / devices));
await repeatQuery(`last, ${exact(devices)} devices`, () => expectPoints("/api/0/last", devices));
await server.addTrack(0, tenth);
await queryDays(tenth);
await server.addTrack(tenth, points);
await queryDays(points);
await measure(`${exact(points)} points as JSON`, 1, () => exportWhileIngesting(total));
if (!options.url) {
  const year = pointsPath(0, Math.min(points, 365 * POINTS_A_DAY)).replace("locations", "track");
  await measure("Up to a year of them as the page's track", 1, () => download(server, year, () => {}));
}
await server.stop();
