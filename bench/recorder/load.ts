import { appendFileSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { connectAsync } from "mqtt";

export interface Message {
  topic: string;
  payload: string | Buffer;
}

export const TRACK = { user: "bench", device: "track", start: Date.UTC(2015, 0, 1) / 1000, stepSeconds: 30 };

export const isoTime = (tst: number): string => new Date(tst * 1000).toISOString().replace(".000", "");
export const timeOf = (index: number): number => TRACK.start + index * TRACK.stepSeconds;

/** A location as the apps send it, on a wandering loop around Berlin. */
function location(index: number, tst: number): string {
  return JSON.stringify({
    _type: "location",
    tid: "be",
    lat: Number((52.5 + 0.2 * Math.sin(index / 997) + 0.01 * Math.sin(index / 13)).toFixed(6)),
    lon: Number((13.4 + 0.3 * Math.cos(index / 1409) + 0.01 * Math.cos(index / 17)).toFixed(6)),
    tst,
    acc: 5 + (index % 40),
    alt: 30 + (index % 25),
    batt: 100 - (index % 100),
    bs: 1,
    cog: index % 360,
    vel: index % 50,
    vac: 3,
    conn: "m",
    t: "t",
    created_at: tst + 1,
  });
}

/** Messages `from` up to `to` of a fleet whose devices report in turn. */
export function* fleet(devices: number, from: number, to: number, users = "fleet"): Generator<Message> {
  for (let index = from; index < to; index++) {
    const device = index % devices;
    const topic = `owntracks/${users}${Math.floor(device / 10)}/device${device % 10}`;
    yield { topic, payload: location(index, timeOf(Math.floor(index / devices))) };
  }
}

/** Points `from` up to `to` of one device's long track. */
export function* track(from: number, to: number): Generator<Message> {
  const topic = `owntracks/${TRACK.user}/${TRACK.device}`;
  for (let index = from; index < to; index++) yield { topic, payload: location(index, timeOf(index)) };
}

/** Appends the same points to a Recorder store, which is far quicker than sending them. */
export function writeTrack(store: string, from: number, to: number): void {
  const folder = join(store, "rec", TRACK.user, TRACK.device);
  mkdirSync(folder, { recursive: true });
  for (let index = from; index < to;) {
    const month = isoTime(timeOf(index)).slice(0, 7);
    let lines = "";
    for (; index < to && isoTime(timeOf(index)).startsWith(month); index++) {
      const payload = location(index, timeOf(index)).replace(/}$/, ',"tzname":"Europe/Berlin"}');
      lines += `${isoTime(timeOf(index))}\t${"*".padEnd(18)}\t${payload}\n`;
    }
    appendFileSync(join(folder, `${month}.rec`), lines);
  }
}

/** Publishes at QoS 1 with `window` messages unacknowledged on each connection. Returns the last one. */
export async function publish(
  url: string,
  messages: Iterable<Message>,
  { connections, window }: { connections: number; window: number },
): Promise<Message | undefined> {
  const queue = messages[Symbol.iterator]();
  let last: Message | undefined;
  const connection = async (): Promise<void> => {
    const client = await connectAsync(url, { reconnectPeriod: 0 });
    const sender = async (): Promise<void> => {
      for (let next = queue.next(); !next.done; next = queue.next()) {
        last = next.value;
        await client.publishAsync(last.topic, last.payload, { qos: 1 });
      }
    };
    const lost = new Promise<never>((_, reject) => {
      client.once("close", () => reject(new Error("The broker closed the connection")));
    });
    await Promise.race([lost, Promise.all(Array.from({ length: window }, sender))]);
    await client.endAsync();
  };
  await Promise.all(Array.from({ length: connections }, connection));
  return last;
}
