/** A tracker in the demo's town, whose streets the radio map knows. It scans every minute and keeps ten networks. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { dayOut, ride } from "../../cli/demo/outing.ts";
import { Town, type Point } from "../../cli/demo/town.ts";
import { encodeBatch } from "../../protocol/batch.ts";
import type { Scan } from "../../protocol/scan.ts";
import { scratchFolder } from "../../test/support/process.ts";
import { publish, type Message } from "./load.ts";
import { compare, costOf } from "./measure.ts";
import type { Sizes } from "./phones.ts";
import { countPoints, untilLast, type Server } from "./server.ts";

const START = Date.UTC(2024, 0, 1) / 1000;
const MINUTES_A_DAY = 1440;
const SCANS_A_BATCH = 25;
const RIDE_METRES_A_MINUTE = 120;

function scansAt(town: Town, points: Point[]): Scan[] {
  return points.map((point, id) => ({
    id,
    timestamp: START + 60 * id,
    moving: id > 0 && point !== points[id - 1],
    aps: town.hear(point).slice(0, 10),
  }));
}

function* batches(topic: string, scans: Scan[]): Generator<Message> {
  for (let first = 0; first < scans.length; first += SCANS_A_BATCH) {
    const some = scans.slice(first, first + SCANS_A_BATCH);
    const backlog = scans.length - first - some.length;
    const batch = encodeBatch({ logId: 0x7654_3210, lost: 0, backlog, reportSeconds: 60, scans: some });
    yield { topic, payload: Buffer.from(batch) };
  }
}

async function costOfScans(server: Server, device: string, scans: Scan[]): Promise<Record<string, number>> {
  const topic = `locator/bench/${device}/log`;
  const { cpu, bytes } = await costOf(server, scans.length, () =>
    publish(server.mqtt, batches(topic, scans), { connections: 1, window: 1 }),
  );
  await untilLast(server, topic, scans.at(-1)!.timestamp);
  const located = await countPoints(server, `/api/0/locations?user=bench&device=${device}&from=2023-12`);
  if (located < 0.99 * scans.length)
    throw new Error(`Only ${located} of ${scans.length} scans were located.`);
  return { "CPU ms": cpu, "bytes on disk": bytes };
}

export async function scans(servers: Server[], { days }: Sizes): Promise<void> {
  const town = new Town(1);
  const survey = join(scratchFolder(), "survey.json");
  writeFileSync(survey, JSON.stringify([...town.survey(START)].map((scan, id) => ({ id, ...scan }))));
  for (const server of servers) await server.importFile?.(survey);

  const [outing, riding] = [dayOut(), ride(RIDE_METRES_A_MINUTE)];
  const loads = {
    "with an outing a day": Array.from(
      { length: days * MINUTES_A_DAY },
      (_, minute) => outing[minute % MINUTES_A_DAY] ?? outing[0]!,
    ),
    "never at rest": Array.from({ length: MINUTES_A_DAY }, () => riding.next().value as Point),
  };
  for (const [index, [title, points]] of Object.entries(loads).entries()) {
    const taken = scansAt(town, points);
    await compare(
      servers,
      `A located scan, ${title}`,
      async (server) => server.locator && costOfScans(server, `bike${index}`, taken),
    );
  }
}
