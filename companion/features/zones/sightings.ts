/** Turns what is stored into sightings. */
import type { Scan } from "../../../protocol/scan.ts";
import { fingerprintOf } from "../../../protocol/stays.ts";
import type { Message } from "../../core/base/message.ts";
import type { StoredRecord } from "../../core/store/events.ts";
import { readMeta } from "../../core/store/meta.ts";
import { readScans } from "../../core/store/scan-rows.ts";
import type { Db } from "../../core/store/store.ts";
import type { Sighting } from "./device-state.ts";

/** Keys in `meta` for the last record and scan that zones have seen. */
export const SEEN = { record: "zones record", scan: "zones scan" };

export function fixSighting({
  tst,
  source,
  message,
}: Pick<StoredRecord, "tst" | "source" | "message">): Sighting {
  const { lat = 0, lon = 0, acc = 0, tid } = message;
  const accuracy = Math.max(acc, 0);
  return {
    tst,
    fix: { point: [lon, lat], accuracy, source, tid: typeof tid === "string" ? tid : undefined },
  };
}

/** A scan that heard nothing says nothing. */
export function scanSighting({ timestamp, time_valid, aps }: Scan): Sighting | undefined {
  return time_valid === false || aps.length === 0 ? undefined : { tst: timestamp, heard: fingerprintOf(aps) };
}

export async function newestScan(
  db: Db,
  deviceId: number,
): Promise<{ seq: number; tst: number; scan: Scan } | undefined> {
  const newest = db
    .selectFrom("scans")
    .selectAll()
    .where("device_id", "=", deviceId)
    .orderBy("sort_time", "desc");
  const [found] = await readScans(db, await newest.limit(1).execute());
  return found && { ...found, tst: found.sortTime };
}

/** A device's newest position, unless that has yet to be seen in its turn. */
export async function lastFix(db: Db, deviceId: number): Promise<Sighting | undefined> {
  const row = await db.selectFrom("latest").selectAll().where("device_id", "=", deviceId).executeTakeFirst();
  if (!row || (row.record_id ?? 0) > Number((await readMeta(db, SEEN.record)) ?? 0)) return undefined;
  return fixSighting({ ...row, message: JSON.parse(row.payload) as Message });
}

/** As `lastFix`, for scans. */
export async function lastScan(db: Db, deviceId: number): Promise<Sighting | undefined> {
  const row = await newestScan(db, deviceId);
  if (!row || row.seq > Number((await readMeta(db, SEEN.scan)) ?? 0)) return undefined;
  return scanSighting(row.scan);
}
