import { setImmediate as breathe } from "node:timers/promises";
import { sql } from "kysely";
import type { DeviceName } from "../../core/base/names.ts";
import { findDevice } from "../../core/store/devices.ts";
import { chunks, type Db, type Store } from "../../core/store/store.ts";
import { nextMonth } from "./clock.ts";
import type { Batches } from "./formats/values.ts";
import { readColumns, recordsWithIds, toRows, type Column, type Columns, type Row } from "./pages.ts";
import type { Range } from "./range.ts";

type Point<Name extends Column> = Pick<Row, Name> & { lat: number; lon: number };

/** Some messages of one device, from the store or from a file. Each call reads them anew. */
export interface History {
  /** Every message, in the order of the Recorder's files: by month, then by arrival. */
  lines<Name extends Column>(columns: Name[]): Batches<Pick<Row, Name>>;
  /** The points among them, in that order. */
  points<Name extends Column>(columns: Name[]): Batches<Pick<Row, Name>>;
  pointsByTime<Name extends Column>(columns: Name[]): Batches<Point<Name>>;
}

/** SQLite is synchronous: ingest and other requests get their turn between pages. */
const PAGE_ROWS = 500;
const PAGE_KEYS = 4000;

interface Query extends Range {
  store: Store;
  deviceId: number;
  columns: Column[];
  pointsOnly: boolean;
}

/** Walks the index of (device, tst, id), so a page costs the same however long the history is. */
async function* walk(
  query: Query,
  order: "asc" | "desc",
  size: number,
  limit = Infinity,
): AsyncGenerator<Columns> {
  const forward = order === "asc";
  const columns = [...new Set<Column>([...query.columns, "tst", "id"])];
  const rows = query.store.db
    .selectFrom("records")
    .select(columns)
    .$if(query.pointsOnly, (all) => all.where("lat", "is not", null))
    .where("device_id", "=", query.deviceId)
    .where("tst", forward ? "<" : ">", forward ? query.to : query.from)
    .orderBy("tst", order)
    .orderBy("id", order);
  let [tst, id] = forward ? [query.from, Number.MAX_SAFE_INTEGER] : [query.to, 0];
  for (let left = limit; left > 0; left -= size) {
    const beyond = sql<boolean>`(tst, id) ${sql.raw(forward ? ">" : "<")} (${tst}, ${id})`;
    // SQLite prepares a statement anew at each run if its limit is a parameter.
    const next = rows.where(beyond).limit(sql.lit(Math.min(size, left)));
    const page = await readColumns(query.store, next, columns);
    if (page.id.length > 0) yield page;
    if (page.id.length < size) return;
    [tst, id] = [page.tst.at(-1)!, page.id.at(-1)!];
    await breathe();
  }
}

async function* byTime(query: Query, order: "asc" | "desc", limit?: number): AsyncGenerator<Row[]> {
  const size = query.columns.includes("payload") ? PAGE_ROWS : PAGE_KEYS;
  for await (const page of walk(query, order, size, limit)) yield toRows(page);
}

/** Ids come from the index alone and are held for one month at a time. */
async function* idsByMonth(query: Query): AsyncGenerator<number[]> {
  let [ids, monthEnd] = [[] as number[], -Infinity];
  for await (const { id, tst } of walk({ ...query, columns: [], pointsOnly: false }, "asc", PAGE_KEYS)) {
    for (let i = 0; i < id.length; i++) {
      if (tst[i]! >= monthEnd) {
        yield ids;
        [ids, monthEnd] = [[], nextMonth(tst[i]!)];
      }
      ids.push(id[i]!);
    }
  }
  yield ids;
}

async function* byArrival(query: Query): AsyncGenerator<Row[]> {
  const { store, columns, pointsOnly } = query;
  for await (const ids of idsByMonth(query)) {
    for (const page of chunks(
      ids.sort((a, b) => a - b),
      PAGE_ROWS,
    )) {
      const lines = recordsWithIds(store, page);
      const rows = pointsOnly ? sql`(select * from ${lines} as lines where lat is not null)` : lines;
      yield toRows(await readColumns(store, rows, columns));
      await breathe();
    }
  }
}

async function* newestInOrder(query: Query, limit: number): AsyncGenerator<Row[]> {
  let oldest: Row | undefined;
  for await (const page of byTime({ ...query, columns: [] }, "desc", limit)) oldest = page.at(-1);
  if (!oldest) return;
  const { tst, id } = oldest;
  for await (const page of byTime({ ...query, from: tst - 1 }, "asc")) {
    yield page.filter((row) => row.tst > tst || row.id >= id);
  }
}

/** With a `limit`, that many of the newest, and except by time the newest first. */
export async function storedHistory(
  store: Store,
  name: DeviceName,
  { limit, ...range }: Range & { limit?: number },
): Promise<History> {
  const deviceId = (await findDevice(store.db, name))?.id ?? 0;
  const lines = (columns: Column[]): Query => ({ ...range, store, deviceId, columns, pointsOnly: false });
  const points = (columns: Column[]): Query => ({ ...lines(columns), pointsOnly: true });
  const inOrder = (query: Query) => (limit ? byTime(query, "desc", limit) : byArrival(query));
  return {
    lines: (columns) => inOrder(lines(columns)),
    points: (columns) => inOrder(points(columns)),
    pointsByTime(columns) {
      const query = points([...columns, "lat", "lon"]);
      return (limit ? newestInOrder(query, limit) : byTime(query, "asc")) as Batches<Point<Column>>;
    },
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
