/** Reads stored scans. */
import { sql, type Selectable } from "kysely";
import type { AccessPoint, Scan } from "../../../protocol/scan.ts";
import type { DeviceName } from "../base/names.ts";
import { unpackHeard } from "./access-points.ts";
import { limitOf, prepared } from "./statements.ts";
import type { Db } from "./store.ts";
import type { Tables } from "./tables.ts";

export type ScanRow = Selectable<Tables["scans"]>;

type OwnColumn = "number" | "tst" | "moving" | "lat" | "lng" | "accuracy" | "google";

export interface ReadScan {
  id: number;
  seq: number;
  deviceId: number;
  logId: number | null;
  sortTime: number;
  /** When it first arrived. */
  receivedAt: number;
  scan: Scan;
}

export type StoredScan = ReadScan & DeviceName;

/** The columns that hold a scan, but for what it heard. */
export function scanColumns(scan: Scan): Pick<ScanRow, OwnColumn> {
  const { id, timestamp, time_valid, moving, location, location_source } = scan;
  return {
    number: id,
    tst: time_valid === false ? null : timestamp,
    moving: moving === undefined ? null : Number(moving),
    lat: location?.lat ?? null,
    lng: location?.lng ?? null,
    accuracy: location?.accuracy ?? null,
    google: Number(location_source === "google"),
  };
}

function scanOf({ number, tst, moving, lat, lng, accuracy, google }: ScanRow, aps: AccessPoint[]): Scan {
  const scan = { id: number, timestamp: tst ?? 0 } as Scan;
  if (tst === null) scan.time_valid = false;
  if (moving !== null) scan.moving = moving === 1;
  scan.aps = aps;
  if (lat !== null) scan.location = { lat, lng: lng!, accuracy: accuracy! };
  if (google) scan.location_source = "google";
  return scan;
}

export async function readScans(db: Db, rows: ScanRow[]): Promise<ReadScan[]> {
  const lists = rows.map(({ heard }) => heard);
  const aps = await unpackHeard(db, lists);
  return rows.map((row, n) => ({
    id: row.id,
    seq: row.seq,
    deviceId: row.device_id,
    logId: row.log_id,
    sortTime: row.sort_time,
    receivedAt: row.received_at,
    scan: scanOf(row, aps[n]!),
  }));
}

/** Most scans never change, and their `seq` is their id. So only the others need an index. */
const rowsAfter = prepared(
  (_, $: { seq: number; limit: number }) => sql<ScanRow & DeviceName>`
    select found.*, "user", device from (
      select * from (select * from scans where id > ${$.seq} and seq = id order by id limit ${limitOf($.limit)}) as added
      union all
      select * from (select * from scans where seq > ${$.seq} and seq <> id order by seq limit ${limitOf($.limit)}) as changed
    ) as found join devices on devices.id = device_id order by seq`,
);

export async function scansAfter(db: Db, seq: number, limit: number): Promise<StoredScan[]> {
  const rows = (await rowsAfter(db, { seq, limit })).slice(0, limit);
  const scans = await readScans(db, rows);
  return scans.map((scan, n) => Object.assign(scan, { user: rows[n]!.user, device: rows[n]!.device }));
}

/** A device's scans, oldest first, a page at a time. A range leaves out undated ones. */
export async function* scanPages(
  db: Db,
  deviceId: number,
  { from, to }: { from?: number; to?: number },
): AsyncGenerator<Scan[]> {
  let query = db
    .selectFrom("scans")
    .selectAll()
    .where("device_id", "=", deviceId)
    .orderBy("sort_time")
    .orderBy("number")
    .orderBy("id")
    .limit(500);
  if (from !== undefined || to !== undefined) query = query.where("tst", "is not", null);
  if (to !== undefined) query = query.where("sort_time", "<", to);
  let last = { sort_time: from ?? -1, number: Number.MAX_SAFE_INTEGER, id: 0 };
  for (;;) {
    const beyond = sql<boolean>`(sort_time, number, id) > (${last.sort_time}, ${last.number}, ${last.id})`;
    const rows = await query.where(beyond).execute();
    if (rows.length === 0) return;
    yield (await readScans(db, rows)).map(({ scan }) => scan);
    last = rows.at(-1)!;
  }
}
