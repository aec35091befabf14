import { setImmediate as breathe } from "node:timers/promises";
import { sql, type Selectable } from "kysely";
import type { DeviceName } from "../names.ts";
import { findDevice } from "../store/devices.ts";
import { chunks, type Db } from "../store/store.ts";
import type { Tables } from "../store/tables.ts";
import { nextMonth } from "./clock.ts";
import type { Batches } from "./formats/values.ts";
import type { Range } from "./range.ts";

export type Row = Selectable<Tables["records"]>;
export type Column = keyof Row;
/** A row that is a point of the track. */
export type Point<Name extends Column> = Pick<Row, Name> & { lat: number; lon: number };

/** Some messages of one device, from the store or from a file. Each call reads them anew. */
export interface History {
  /** Every message, in the order of the Recorder's files: by month, then by arrival. */
  lines<Name extends Column>(columns: Name[]): Batches<Pick<Row, Name>>;
  /** The points among them, in that order. */
  points<Name extends Column>(columns: Name[]): Batches<Point<Name>>;
  pointsByTime<Name extends Column>(columns: Name[]): Batches<Point<Name>>;
}

/** SQLite is synchronous: ingest and other requests get their turn between pages. */
const PAGE_ROWS = 500;
const PAGE_KEYS = 4000;

interface Query extends Range {
  db: Db;
  deviceId: number;
  columns: Column[];
  pointsOnly: boolean;
}

function select({ db, columns, pointsOnly }: Query) {
  const query = db.selectFrom("records").select([...new Set(columns)]);
  return pointsOnly ? query.where("lat", "is not", null) : query;
}

/** Walks the index of (device, tst, id), so a page costs the same however long the history is. */
async function* byTime(
  query: Query,
  order: "asc" | "desc",
  size = PAGE_ROWS,
  limit = Infinity,
): AsyncGenerator<Row[]> {
  const forward = order === "asc";
  const rows = select({ ...query, columns: [...query.columns, "tst", "id"] })
    .where("device_id", "=", query.deviceId)
    .where("tst", forward ? "<" : ">", forward ? query.to : query.from)
    .orderBy("tst", order)
    .orderBy("id", order);
  let key = forward ? { tst: query.from, id: Number.MAX_SAFE_INTEGER } : { tst: query.to, id: 0 };
  for (let left = limit; left > 0; left -= size) {
    const beyond = sql<boolean>`(tst, id) ${sql.raw(forward ? ">" : "<")} (${key.tst}, ${key.id})`;
    const page = await rows.where(beyond).limit(Math.min(size, left)).execute();
    if (page.length > 0) yield page;
    if (page.length < size) return;
    key = page.at(-1)!;
    await breathe();
  }
}

/** Ids come from the index alone and are held for one month at a time. */
async function* idsByMonth(query: Query): AsyncGenerator<number[]> {
  let [ids, monthEnd] = [[] as number[], -Infinity];
  for await (const page of byTime({ ...query, columns: [], pointsOnly: false }, "asc", PAGE_KEYS)) {
    for (const { id, tst } of page) {
      if (tst >= monthEnd) {
        yield ids;
        [ids, monthEnd] = [[], nextMonth(tst)];
      }
      ids.push(id);
    }
  }
  yield ids;
}

async function* byArrival(query: Query): AsyncGenerator<Row[]> {
  const rows = select(query).orderBy("id");
  for await (const ids of idsByMonth(query)) {
    for (const page of chunks(
      ids.sort((a, b) => a - b),
      PAGE_ROWS,
    )) {
      yield await rows.where("id", "in", page).execute();
      await breathe();
    }
  }
}

async function* newestInOrder(query: Query, limit: number): AsyncGenerator<Row[]> {
  let oldest: Row | undefined;
  for await (const page of byTime({ ...query, columns: [] }, "desc", PAGE_KEYS, limit)) oldest = page.at(-1);
  if (!oldest) return;
  const { tst, id } = oldest;
  for await (const page of byTime({ ...query, from: tst - 1 }, "asc")) {
    yield page.filter((row) => row.tst > tst || row.id >= id);
  }
}

/** With a `limit`, that many of the newest, and except by time the newest first. */
export async function storedHistory(
  db: Db,
  name: DeviceName,
  { limit, ...range }: Range & { limit?: number },
): Promise<History> {
  const deviceId = (await findDevice(db, name))?.id ?? 0;
  const lines = (columns: Column[]): Query => ({ ...range, db, deviceId, columns, pointsOnly: false });
  const points = (columns: Column[]): Query => ({ ...lines([...columns, "lat", "lon"]), pointsOnly: true });
  const inOrder = (query: Query) => (limit ? byTime(query, "desc", PAGE_ROWS, limit) : byArrival(query));
  return {
    lines: (columns) => inOrder(lines(columns)),
    points: (columns) => inOrder(points(columns)) as Batches<Point<Column>>,
    pointsByTime: (columns) =>
      (limit ? newestInOrder(points(columns), limit) : byTime(points(columns), "asc")) as Batches<
        Point<Column>
      >,
  };
}

/** The time of the device's first message after `tst`. */
export async function nextTime(db: Db, deviceId: number, tst: number): Promise<number | undefined> {
  const later = db
    .selectFrom("records")
    .select("tst")
    .where("device_id", "=", deviceId)
    .where("tst", ">", tst);
  return (await later.orderBy("tst").limit(1).executeTakeFirst())?.tst;
}
