/** The core's migrations. The first four make database version 1, and the fifth version 2. The sixth only deletes. */
import { sql } from "kysely";
import { messageOf } from "../../../protocol/input-error.ts";
import { parseScan, type Scan } from "../../../protocol/scan.ts";
import type { Logger } from "../base/log.ts";
import { configurationOf, mayHoldSettings, withoutSettings } from "../base/phone-settings.ts";
import { packHeard } from "./access-points.ts";
import { markForCompacting } from "./erasure.ts";
import { readMeta, writeMeta } from "./meta.ts";
import { rebuildTable, runSql } from "./migrate.ts";
import { packPayload, unpackMessage } from "./payloads.ts";
import { setAside } from "./rejects.ts";
import { scanColumns, type ScanRow } from "./scan-rows.ts";
import type { Db } from "./store.ts";

export const OF_DEVICE = "references devices (id) on delete cascade";

const createDevices = `
  create table meta (key text primary key, value text not null);
  create table users (name text primary key, password text not null, key text, admin integer not null);
  create table devices (
    id integer primary key autoincrement, "user" text not null, device text not null, last_seen bigint not null,
    card text, waypoints text, configuration text,
    battery_mv bigint, backlog bigint, lost bigint, report_seconds bigint,
    constraint devices_name unique ("user", device))`;

// A new database needs no more of these two tables than their rebuilding reads.
const createHistory = `
  create table records (id integer primary key autoincrement);
  create table latest (
    device_id integer primary key ${OF_DEVICE}, record_id bigint, tst bigint not null,
    topic text not null, payload text not null, source text not null)`;
const createScans = "create table scans (id integer primary key autoincrement)";

const createMessaging = `
  create table rejects (
    id integer primary key autoincrement, received_at bigint not null, "user" text,
    topic text not null, cause text not null, payload blob not null);
  create table retained (topic text primary key, payload blob not null);
  create table sessions (client_id text primary key)`;

type OldRecord = Record<"id" | "device_id" | "tst" | "received_at" | "scan_id" | "lat", number> &
  Record<"subtopic" | "source" | "payload", string>;
type OldScan = ScanRow & { scan: string };

function packRecords(db: Db, log: Logger): Promise<void> {
  const columns = `
    id integer primary key autoincrement, device_id bigint not null, tst bigint not null, received_at bigint not null,
    scan_id bigint, point integer not null, subtopic text not null, source text not null, packed text not null`;
  return rebuildTable<OldRecord>(db, log, "records", columns, async (rows) =>
    rows.map(({ id, device_id, tst, received_at, scan_id, lat, subtopic, source, payload }) => {
      const [point, packed] = [Number(lat !== null), packPayload(payload)];
      return { id, device_id, tst, received_at, scan_id, point, subtopic, source, packed };
    }),
  );
}

/** One that cannot be read is set aside, and keeps its place as a scan that heard nothing. */
async function readOldScan(db: Db, { id, number, scan }: OldScan): Promise<Scan> {
  try {
    return parseScan(JSON.parse(scan));
  } catch (error) {
    const reject = { topic: `stored scan ${id}`, cause: messageOf(error), payload: Buffer.from(scan) };
    await setAside({ db }, reject);
    return { id: number, timestamp: 0, time_valid: false, aps: [] };
  }
}

function packScans(db: Db, log: Logger): Promise<void> {
  const columns = `
    id integer primary key, seq bigint not null, device_id bigint not null ${OF_DEVICE},
    number bigint not null, log_id bigint, tst bigint, sort_time bigint not null, received_at bigint not null,
    lat double precision, lng double precision, accuracy double precision, google integer not null,
    moving integer, heard blob not null`;
  return rebuildTable<OldScan>(db, log, "scans", columns, async (rows, deviceId) => {
    const scans: Scan[] = [];
    for (const row of rows) scans.push(await readOldScan(db, row));
    const heard = await packHeard(db, deviceId, scans);
    return rows.map(({ id, seq, device_id, log_id, sort_time: claimed, received_at }, n) => {
      const sort_time = claimed > received_at + 60 ? received_at : claimed;
      const kept = { id, seq, device_id, log_id, sort_time, received_at };
      return { ...kept, ...scanColumns(scans[n]!), heard: heard[n] };
    });
  });
}

async function pack(db: Db, log: Logger): Promise<void> {
  await runSql(
    db,
    `alter table devices add clock_mark text;
    create table access_points (
      id integer primary key autoincrement, device_id bigint not null ${OF_DEVICE},
      bssid bigint not null, channel integer not null, auth integer not null, ssid text not null);
    create index access_points_address on access_points (device_id, bssid)`,
  );
  await packRecords(db, log);
  await packScans(db, log);
  await runSql(
    db,
    `create index records_time on records (device_id, tst);
    create index records_scan on records (scan_id) where scan_id is not null;
    create index scans_time on scans (device_id, sort_time, number);
    create index scans_number on scans (device_id, number);
    create index scans_changed on scans (seq) where seq <> id`,
  );
  // New scans take their ids from this counter.
  const { rows } = await sql<{ id: number | null }>`select max(id) as id from scans`.execute(db);
  const counted = Number((await readMeta(db, "scan seq")) ?? 0);
  await writeMeta({ db }, "scan seq", String(Math.max(rows[0]?.id ?? 0, counted)));
}

/** Takes phones' settings out of the history and the rejects. A device without a configuration keeps its newest. */
async function forgetSettings(db: Db): Promise<void> {
  const rows = await db
    .selectFrom("records")
    .select(["id", "device_id", "packed"])
    .where("point", "=", 0)
    .where("packed", "like", '%"configuration":%')
    .orderBy("id", "desc")
    .execute();
  for (const row of rows) {
    const message = unpackMessage(row);
    if (message._type === "dump") {
      const device = db
        .updateTable("devices")
        .where("id", "=", row.device_id)
        .where("configuration", "is", null);
      await device.set("configuration", JSON.stringify(configurationOf(message))).execute();
      await db.deleteFrom("records").where("id", "=", row.id).execute();
    } else {
      const packed = packPayload(JSON.stringify(withoutSettings(message)));
      await db.updateTable("records").set({ packed }).where("id", "=", row.id).execute();
    }
  }
  let changed = rows.length > 0;
  for (const { id } of await db.selectFrom("rejects").select("id").execute()) {
    const reject = db.selectFrom("rejects").select("payload").where("id", "=", id);
    if (!mayHoldSettings((await reject.executeTakeFirstOrThrow()).payload)) continue;
    await db.deleteFrom("rejects").where("id", "=", id).execute();
    changed = true;
  }
  if (changed) await markForCompacting({ db });
}

export const CORE_MIGRATIONS = [
  createDevices,
  createHistory,
  createScans,
  createMessaging,
  pack,
  forgetSettings,
];
