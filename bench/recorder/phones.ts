/** What phones and their users ask of any server with the Recorder's API. */
import { setTimeout as delay } from "node:timers/promises";
import { connectAsync } from "mqtt";
import { until } from "../../test/support/process.ts";
import { fleet, isoTime, publish, timeOf, TRACK, type Message } from "./load.ts";
import { compare, costOf, cpuMs, exact, residentMegabytes } from "./measure.ts";
import { countPoints, download, untilLast, type Server } from "./server.ts";

export type Sizes = Record<"messages" | "devices" | "points" | "days", number>;

export const POINTS_A_DAY = 86_400 / TRACK.stepSeconds;
const REPEATS = 100;
const HOUSEHOLD = 4;
/** A lone message comes after a pause, in which the server has finished with the one before. */
const LONE = { messages: 200, pauseMs: 100, warmUp: 1000 };
/** V8 tidies its heap in the first seconds without work. */
const SETTLING_MS = 30_000;

async function expectPoints(server: Server, path: string, expected: number): Promise<void> {
  const found = await countPoints(server, path);
  if (found !== expected) throw new Error(`${path} gave ${found} points instead of ${expected}`);
}

function pointsPath(from: number, to: number, user = TRACK.user, device = TRACK.device): string {
  return `/api/0/locations?user=${user}&device=${device}&from=${isoTime(timeOf(from) - 1)}&to=${isoTime(timeOf(to))}`;
}

async function ingest(
  server: Server,
  messages: Iterable<Message>,
  connections: number,
  window: number,
): Promise<void> {
  const last = await publish(server.mqtt, messages, { connections, window });
  if (last) await untilLast(server, last.topic, (JSON.parse(String(last.payload)) as { tst: number }).tst);
}

async function post({ url }: Server, { topic, payload }: Message): Promise<void> {
  const [, user, device] = topic.split("/");
  const response = await fetch(`${url}/pub?u=${user}&d=${device}`, { method: "POST", body: String(payload) });
  if (!response.ok) throw new Error(`/pub answered ${response.status}`);
  await response.text();
}

export async function idle(servers: Server[]): Promise<void> {
  await delay(SETTLING_MS);
  const before = servers.map(cpuMs);
  await delay(60_000);
  await compare(servers, "An idle minute", async (server) => ({
    "CPU ms": cpuMs(server) - before[servers.indexOf(server)]!,
    "memory MB": residentMegabytes(server),
  }));
}

/** A household's phones: first one message straight after the other, and then with pauses. */
export async function lone(servers: Server[]): Promise<void> {
  async function run(server: Server, user: string, send: (message: Message) => Promise<unknown>) {
    const { messages, pauseMs, warmUp } = LONE;
    const { bytes } = await costOf(server, warmUp, async () => {
      for (const message of fleet(HOUSEHOLD, 0, warmUp, user)) await send(message);
      await untilLast(server, `owntracks/${user}0/device${HOUSEHOLD - 1}`, timeOf(warmUp / HOUSEHOLD - 1));
    });
    const { cpu } = await costOf(server, messages, async () => {
      for (const message of fleet(HOUSEHOLD, warmUp, warmUp + messages, user))
        await Promise.all([send(message), delay(pauseMs)]);
    });
    const total = warmUp + messages;
    await expectPoints(server, pointsPath(0, total, `${user}0`, "device0"), total / HOUSEHOLD);
    return { "CPU ms": cpu, "bytes on disk": bytes };
  }
  await compare(servers, "A lone message", async (server) => {
    const client = await connectAsync(server.mqtt, { reconnectPeriod: 0 });
    const send = ({ topic, payload }: Message) => client.publishAsync(topic, payload, { qos: 1 });
    return run(server, "mqtt", send).finally(() => client.endAsync());
  });
  await compare(servers, "A lone /pub", (server) => run(server, "http", (message) => post(server, message)));
}

async function repeatQuery(server: Server, query: (round: number) => Promise<void>) {
  await query(0);
  const { cpu } = await costOf(server, REPEATS, async () => {
    for (let round = 0; round < REPEATS; round++) await query(round);
  });
  return { "CPU ms": cpu };
}

export async function bulk(servers: Server[], { messages, devices }: Sizes): Promise<void> {
  const total = devices + messages;
  await compare(servers, "Ingest, 10 connections, 100 in flight each", async (server) => {
    await ingest(server, fleet(devices, 0, devices), 1, 100);
    const { cpu, wall } = await costOf(server, messages, () =>
      ingest(server, fleet(devices, devices, total), 10, 100),
    );
    await expectPoints(server, pointsPath(0, total, "fleet0", "device0"), Math.ceil(total / devices));
    return { "CPU ms": cpu, "a second": 1000 / wall };
  });
  await compare(servers, `last, ${exact(devices)} devices`, (server) =>
    repeatQuery(server, async () => {
      if ((await countPoints(server, "/api/0/last")) < devices) throw new Error("last left devices out");
    }),
  );
}

/** The whole track, while a device sends a message every 200 ms and notes the longest wait. */
async function exportWhileIngesting(server: Server, points: number): Promise<Record<string, number>> {
  let [peak, longestWait, done] = [0, 0, false];
  const sampler = setInterval(() => (peak = Math.max(peak, residentMegabytes(server))), 20);
  const send = async (): Promise<void> => {
    for (const message of fleet(1, 0, Infinity, "meanwhile")) {
      if (done) return;
      const started = performance.now();
      await post(server, message);
      longestWait = Math.max(longestWait, performance.now() - started);
      await delay(200);
    }
  };
  const read = () => expectPoints(server, pointsPath(0, points), points).finally(() => (done = true));
  const { cpu } = await costOf(server, 1, () => Promise.all([send(), read()]));
  clearInterval(sampler);
  return { "CPU ms": cpu, "peak memory MB": peak, "longest wait of a /pub, ms": longestWait };
}

export async function history(servers: Server[], { points }: Sizes): Promise<void> {
  const tenth = Math.floor(points / 10);
  for (const [from, to] of [
    [0, tenth],
    [tenth, points],
  ] as const) {
    const day = (round: number): number => Math.floor(((to - POINTS_A_DAY) * round) / REPEATS);
    await compare(servers, `One day (${exact(POINTS_A_DAY)}) of ${exact(to)} points`, async (server) => {
      await server.addTrack(from, to);
      await until("the track", () => countPoints(server, pointsPath(to - 1, to)), 600_000);
      return repeatQuery(server, (round) =>
        expectPoints(server, pointsPath(day(round), day(round) + POINTS_A_DAY), POINTS_A_DAY),
      );
    });
  }
  await compare(servers, `${exact(points)} points as JSON`, (server) => exportWhileIngesting(server, points));
  const year = pointsPath(0, Math.min(points, 365 * POINTS_A_DAY)).replace("locations", "track");
  await compare(servers, "Up to a year of them as the page's track", async (server) => {
    if (!server.locator) return undefined;
    return { "CPU ms": (await costOf(server, 1, () => download(server, year, () => {}))).cpu };
  });
}
