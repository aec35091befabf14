import { createHash } from "node:crypto";
import type { Insertable } from "kysely";
import { parseScan, type Scan } from "../../../protocol/scan.ts";
import type { DeviceName } from "../base/names.ts";
import { DAY_SECONDS, nowSeconds } from "../base/time.ts";
import { ensureDevice } from "./devices.ts";
import { readMeta, writeMeta } from "./meta.ts";
import { chunks, type Db, type Transaction } from "./store.ts";
import type { Tables } from "./tables.ts";

export interface StoredScan extends DeviceName {
  id: number;
  seq: number;
  deviceId: number;
  receivedAt: number;
  scan: Scan;
}

/** A scan that is stored, or is about to be if it has no `id`. */
interface Known {
  id?: number;
  digest: string;
  logId: number | null;
  scan: Scan;
}

const GOOGLE_KEEPS_SECONDS = 30 * DAY_SECONDS;

const isDated = (scan: Scan): boolean => scan.time_valid !== false;

/** Of the device's id for the scan and what it heard. SSIDs are left out, because some senders cut them. */
function digestOf(scan: Scan): string {
  const heard = scan.aps.map((ap) => `${ap.bssid}${ap.rssi}`).sort();
  return createHash("sha256").update(`${scan.id} ${heard.join()}`).digest("base64url").slice(0, 16);
}

/** Ids restart and wrap, so equal digests need equal times too; without times only the log can tell. */
function isSame(known: Known, arrived: Known): boolean {
  if (isDated(known.scan) && isDated(arrived.scan)) return known.scan.timestamp === arrived.scan.timestamp;
  return known.logId === null || arrived.logId === null || known.logId === arrived.logId;
}

/** `known` with whatever only `arrived` tells, or undefined if that is nothing. */
function upgrade(known: Scan, arrived: Scan): Scan | undefined {
  const expired =
    arrived.location_source === "google" && arrived.timestamp < nowSeconds() - GOOGLE_KEEPS_SECONDS;
  const gains = {
    ...(!isDated(known) && isDated(arrived) && { timestamp: arrived.timestamp, time_valid: undefined }),
    ...(known.moving === undefined && arrived.moving !== undefined && { moving: arrived.moving }),
    ...(!known.location &&
      arrived.location &&
      !expired && { location: arrived.location, location_source: arrived.location_source }),
  };
  return Object.keys(gains).length > 0 ? parseScan({ ...known, ...gains }) : undefined;
}

async function loadTwins(db: Db, deviceId: number, arrivals: Known[]): Promise<Map<string, Known[]>> {
  const twins = new Map<string, Known[]>(arrivals.map(({ digest }) => [digest, []]));
  const numbers = [...new Set(arrivals.map(({ scan }) => scan.id))];
  for (const chunk of chunks(numbers)) {
    const rows = await db
      .selectFrom("scans")
      .select(["id", "digest", "log_id as logId", "scan"])
      .where("device_id", "=", deviceId)
      .where("number", "in", chunk)
      .execute();
    for (const row of rows) twins.get(row.digest)?.push({ ...row, scan: JSON.parse(row.scan) as Scan });
  }
  return twins;
}

/** Where an undated scan belongs: after the one before it in its log, or else after all of earlier logs. */
async function timeBefore(db: Db, deviceId: number, { scan, logId }: Known): Promise<number> {
  const ofDevice = db.selectFrom("scans").select(["sort_time", "log_id"]).where("device_id", "=", deviceId);
  const otherLog = (row: { log_id: number | null }): boolean =>
    logId !== null && row.log_id !== null && row.log_id !== logId;
  const previous = await ofDevice
    .where("number", "<", scan.id)
    .orderBy("number", "desc")
    .orderBy("id", "desc")
    .limit(1)
    .executeTakeFirst();
  if (previous && !otherLog(previous)) return previous.sort_time;
  const newest = await ofDevice.orderBy("sort_time", "desc").limit(1).executeTakeFirst();
  return newest && otherLog(newest) ? newest.sort_time + 1 : 0;
}

async function save(tx: Transaction, deviceId: number, changed: Known[]): Promise<void> {
  let seq = Number((await readMeta(tx.db, "scan seq")) ?? 0);
  let previous: Insertable<Tables["scans"]> | undefined;
  const added: Insertable<Tables["scans"]>[] = [];
  for (const known of changed) {
    const { id, scan } = known;
    const tst = isDated(scan) ? scan.timestamp : null;
    const follows = previous && previous.number < scan.id ? previous.sort_time : undefined;
    const change = {
      seq: ++seq,
      log_id: known.logId,
      tst,
      sort_time: tst ?? follows ?? (await timeBefore(tx.db, deviceId, known)),
      scan: JSON.stringify(scan),
    };
    previous = {
      ...change,
      device_id: deviceId,
      number: scan.id,
      received_at: nowSeconds(),
      digest: known.digest,
    };
    if (id === undefined) added.push(previous);
    else await tx.db.updateTable("scans").set(change).where("id", "=", id).execute();
  }
  for (const rows of chunks(added)) await tx.db.insertInto("scans").values(rows).execute();
  await writeMeta(tx, "scan seq", String(seq));
}

/** Stores each scan once. One that is already stored takes on a date, `moving` or a location that it lacked. */
export async function addScans(
  tx: Transaction,
  name: DeviceName,
  scans: Scan[],
  logId: number | null = null,
): Promise<{ added: number; upgraded: number }> {
  const { id: deviceId, user, device } = await ensureDevice(tx, name);
  const arrivals = scans.map((scan): Known => ({ digest: digestOf(scan), logId, scan }));
  const twins = await loadTwins(tx.db, deviceId, arrivals);
  const changed = new Set<Known>();
  for (const arrived of arrivals) {
    const candidates = twins.get(arrived.digest) ?? [];
    const known =
      candidates.find((twin) => twin.scan.timestamp === arrived.scan.timestamp && isSame(twin, arrived)) ??
      candidates.find((twin) => isSame(twin, arrived));
    if (!known) {
      candidates.push(arrived);
      changed.add(arrived);
      continue;
    }
    const better = upgrade(known.scan, arrived.scan);
    if (better) changed.add(Object.assign(known, { scan: better }));
    if (known.logId !== null || logId === null) continue;
    known.logId = logId;
    if (known.id)
      await tx.db.updateTable("scans").set({ log_id: logId }).where("id", "=", known.id).execute();
  }
  if (changed.size > 0) {
    await save(tx, deviceId, [...changed]);
    tx.emit("scans", { user, device });
  }
  const added = [...changed].filter(({ id }) => id === undefined).length;
  return { added, upgraded: changed.size - added };
}

export async function scansAfter(db: Db, seq: number, limit: number): Promise<StoredScan[]> {
  const rows = await db
    .selectFrom("scans")
    .innerJoin("devices", "devices.id", "scans.device_id")
    .select([
      "scans.id",
      "seq",
      "device_id as deviceId",
      "user",
      "device",
      "received_at as receivedAt",
      "scan",
    ])
    .where("seq", ">", seq)
    .orderBy("seq")
    .limit(limit)
    .execute();
  return rows.map((row) => ({ ...row, scan: JSON.parse(row.scan) as Scan }));
}

/** A device's scans as JSON texts, oldest first, a page at a time. A range leaves out undated ones. */
export async function* scanPages(
  db: Db,
  deviceId: number,
  { from, to }: { from?: number; to?: number },
): AsyncGenerator<string[]> {
  let query = db
    .selectFrom("scans")
    .select(["sort_time", "number", "id", "scan"])
    .where("device_id", "=", deviceId)
    .orderBy("sort_time")
    .orderBy("number")
    .orderBy("id")
    .limit(500);
  if (from !== undefined || to !== undefined) query = query.where("tst", "is not", null);
  if (to !== undefined) query = query.where("sort_time", "<", to);
  let last = { sort_time: from ?? -1, number: Number.MAX_SAFE_INTEGER, id: 0 };
  for (;;) {
    const rows = await query
      .where((eb) =>
        eb(eb.refTuple("sort_time", "number", "id"), ">", eb.tuple(last.sort_time, last.number, last.id)),
      )
      .execute();
    if (rows.length === 0) return;
    yield rows.map((row) => row.scan);
    last = rows.at(-1) ?? last;
  }
}
