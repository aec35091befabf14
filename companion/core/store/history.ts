/** Reads a device's messages. The index gives their ids in the order wanted, and those are read a page at a time. */
import { setImmediate as breathe } from "node:timers/promises";
import { sql, type RawBuilder } from "kysely";
import { ByteWriter } from "../base/byte-writer.ts";
import type { Message } from "../base/message.ts";
import type { DeviceName } from "../base/names.ts";
import { findDevice } from "./devices.ts";
import { unpackMessage } from "./payloads.ts";
import { isSqlite, limitOf, prepared } from "./statements.ts";
import type { Db } from "./store.ts";
import { Unpacker } from "./unpacker.ts";

/** Batches keep the cost of asynchrony away from single points. */
export type Batches<T> = AsyncIterable<T[]> | Iterable<T[]>;

/** Unix seconds, exclusive at both ends. */
export interface Range {
  from: number;
  to: number;
}

/** What is stored beside a message. `source` may be empty for all but Google and imports. */
export interface Head {
  tst: number;
  receivedAt: number;
  subtopic: string;
  source: string;
}

export interface Line extends Head {
  message: Message;
}

/** Messages as `packPayload` gives them, with line breaks between them. */
export interface Page {
  heads: Head[];
  packed: string;
}

export type Pages = AsyncIterable<Page> | Iterable<Page>;

export interface TrackPoint extends Pick<Head, "tst" | "source"> {
  lat: number;
  lon: number;
  acc: number | null;
}

/** Some messages of one device. Each call reads them anew. */
export interface History {
  /** Every message, in the order of the Recorder's files: by month, then by arrival. */
  lines(): Pages;
  /** The points among them, in that order. */
  points(): Pages;
  pointsByTime(): Batches<TrackPoint>;
}

/** SQLite is synchronous: ingest and other requests get their turn between pages. */
const PAGE_ROWS = 1000;

/** The first second of the UTC month after the one that holds `tst`. */
export function nextMonth(tst: number): number {
  const date = new Date(tst * 1000);
  date.setUTCHours(0, 0, 0, 0);
  return date.setUTCMonth(date.getUTCMonth() + 1, 1) / 1000;
}

const firstAfter = prepared((db, $: { deviceId: number; tst: number }) =>
  db
    .selectFrom("records")
    .select((eb) => eb.fn.min<number | null>("tst").as("tst"))
    .where("device_id", "=", $.deviceId)
    .where("tst", ">", $.tst),
);

/** The time of the device's first message after `tst`. */
export async function nextTime(db: Db, deviceId: number, tst: number): Promise<number | undefined> {
  return (await firstAfter(db, { deviceId, tst }))[0]?.tst ?? undefined;
}

/** Of a range, the part in each month in which the device has a message. */
export async function* monthsOf(db: Db, deviceId: number, { from, to }: Range): AsyncGenerator<Range> {
  for (let tst = await nextTime(db, deviceId, from); tst !== undefined && tst < to;) {
    yield { from: tst - 1, to: Math.min(nextMonth(tst), to) };
    tst = await nextTime(db, deviceId, nextMonth(tst) - 1);
  }
}

// A driver takes longer to make a row into an object than the database takes to find it. So many rows come as one,
// with each column as one text.
const listOf = (db: Db, column: string) =>
  sql.raw(isSqlite(db) ? `json_group_array(${column})` : `coalesce(json_agg(${column}), '[]')::text`);

type Span = Range & { deviceId: number };
const within = ($: Span) =>
  sql`records where device_id = ${$.deviceId} and tst > ${$.from} and tst < ${$.to}`;

const idsOf = (db: Db, query: RawBuilder<unknown>) =>
  sql<{ ids: string }>`select ${listOf(db, "id")} as ids from (select id from ${query}) as found`;

const idsByTime = prepared((db, $: Span) => idsOf(db, sql`${within($)} order by tst, id`));
const newestIds = prepared((db, $: Span & { point: number; limit: number }) =>
  idsOf(db, sql`${within($)} and point >= ${$.point} order by tst desc, id desc limit ${limitOf($.limit)}`),
);
const parseIds = ([row]: { ids: string }[]): number[] => JSON.parse(row!.ids) as number[];

const withIds = prepared((db, $: { ids: number[]; point: number }) => {
  // SQLite keeps the left side of a cross join as the outer loop.
  const rows = isSqlite(db)
    ? sql`json_each(${sql.val($.ids)}) cross join records on records.id = value`
    : sql`(select * from unnest(${sql.val($.ids)}::bigint[]) with ordinality as wanted (id, n)
        join records using (id) order by n) as found`;
  // Of most messages there is only the time to tell, and a number is far quicker to read than an object.
  const [number, object] = isSqlite(db) ? ["tst", "json_object"] : ["to_json(tst)", "json_build_object"];
  const head = `
    case when subtopic = '' and source <> 'google' and (received_at = tst or source <> 'import') then ${number}
    else ${object}('tst', tst, 'receivedAt', received_at, 'subtopic', subtopic, 'source', source) end`;
  return sql<{ heads: string; packed: string | null }>`
    select ${listOf(db, head)} as heads, string_agg(packed, ${sql.lit("\n")}) as packed
    from ${rows} where point >= ${$.point}`;
});

const headOf = (tst: number | Head): Head =>
  typeof tst === "number" ? { tst, receivedAt: tst, subtopic: "", source: "" } : tst;

async function* read(db: Db, lists: Batches<number>, point: number): AsyncGenerator<Page> {
  for await (const list of lists) {
    for (let start = 0; start < list.length; start += PAGE_ROWS) {
      const { heads, packed } = (await withIds(db, { ids: list.slice(start, start + PAGE_ROWS), point }))[0]!;
      if (packed) yield { heads: (JSON.parse(heads) as (number | Head)[]).map(headOf), packed };
      await breathe();
    }
  }
}

export function linesOf({ heads, packed }: Page): Line[] {
  return packed.split("\n").map((line, n) => ({ ...heads[n]!, message: unpackMessage({ packed: line }) }));
}

export async function* trackPoints(pages: Pages): AsyncGenerator<TrackPoint[]> {
  const json = new ByteWriter();
  for await (const { heads, packed } of pages) {
    const page = new Unpacker(packed);
    yield heads.map(({ tst, source }) => {
      json.length = 0;
      page.next(json);
      const [lat, lon, acc] = [page.number("lat"), page.number("lon"), page.number("acc")];
      if (!Number.isNaN(lat + lon + acc)) return { tst, source, lat, lon, acc };
      const message = JSON.parse(String(json.take())) as Message;
      return { tst, source, lat: message.lat!, lon: message.lon!, acc: message.acc ?? null };
    });
  }
}

/** With a `limit`, that many of the newest, and except by time the newest first. */
export async function storedHistory(
  db: Db,
  name: DeviceName,
  { limit, ...range }: Range & { limit?: number },
): Promise<History> {
  const deviceId = (await findDevice(db, name))?.id ?? 0;
  /** `point` is 1 for points alone, and 0 for all messages. */
  async function* ids(point: number, byTime: boolean): AsyncGenerator<number[]> {
    if (limit) {
      const newest = parseIds(await newestIds(db, { ...range, deviceId, point, limit }));
      return yield byTime ? newest.reverse() : newest;
    }
    for await (const month of monthsOf(db, deviceId, range)) {
      const found = parseIds(await idsByTime(db, { ...month, deviceId }));
      yield byTime ? found : found.sort((a, b) => a - b);
    }
  }
  return {
    lines: () => read(db, ids(0, false), 0),
    points: () => read(db, ids(1, false), 1),
    pointsByTime: () => trackPoints(read(db, ids(1, true), 1)),
  };
}
