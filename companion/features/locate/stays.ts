/** A device's stays: the runs of scans that it took at one spot. A trip is a row of short ones. */
import type { SelectQueryBuilder, Updateable } from "kysely";
import { geolocateRequest } from "../../../protocol/geolocate.ts";
import type { AccessPoint, Location } from "../../../protocol/scan.ts";
import { blend, fingerprintOf, samePlace, similarity, type Fingerprint } from "../../../protocol/stays.ts";
import { addressNumber } from "../../core/store/access-points.ts";
import type { Db, Transaction } from "../../core/store/store.ts";
import type { Tables } from "../../core/store/tables.ts";
import { DAY_SECONDS, nowSeconds } from "../../core/base/time.ts";
import { usableSignals } from "./observation.ts";
import { isReachable, type Position } from "./position.ts";
import { columnsOf, readStay, type Stay, type StayRow } from "./stay-rows.ts";
import { locateDb, ONE_ROW, type LocateTables } from "./tables.ts";

/** A stay's average is fixed after this many scans; one that kept adapting would follow a slow walker. */
export const SETTLING_SCANS = 10;
/** What the rest of two prints must share when the loudest common address is left out. */
const SAME_SURROUNDINGS = 0.1;
/** A provider is asked about one spot at most once in this time. */
export const ASK_AGAIN_SECONDS = 30 * DAY_SECONDS;

export function staysOf(
  db: Db,
  deviceId: number,
): SelectQueryBuilder<Tables & LocateTables, "stays", StayRow> {
  return locateDb(db).selectFrom("stays").selectAll().where("device_id", "=", deviceId);
}

/** The last stay that had begun by that time. */
export async function stayAt(db: Db, deviceId: number, tst: number): Promise<Stay | undefined> {
  const row = await staysOf(db, deviceId)
    .where("started", "<=", tst)
    .orderBy("started", "desc")
    .orderBy("id", "desc")
    .limit(ONE_ROW)
    .executeTakeFirst();
  return readStay(db, row);
}

/** As `samePlace`, but one loud address is not enough: it may be a hotspot that travels with the device. */
export function sameSpot(a: Fingerprint, b: Fingerprint): boolean {
  if (!samePlace(a, b)) return false;
  if (Math.min(a.size, b.size) === 1) return Math.max(a.size, b.size) <= 3;
  const shared = (bssid: string): number => Math.min(a.get(bssid) ?? 0, b.get(bssid) ?? 0);
  const loudest = [...a.keys()].reduce((best, next) => (shared(next) > shared(best) ? next : best));
  const without = (print: Fingerprint): Fingerprint =>
    new Map([...print].filter(([bssid]) => bssid !== loudest));
  return similarity(without(a), without(b)) >= SAME_SURROUNDINGS;
}

export async function updateStay(
  tx: Transaction,
  id: number,
  change: Updateable<LocateTables["stays"]>,
): Promise<void> {
  await locateDb(tx.db).updateTable("stays").set(change).where("id", "=", id).execute();
}

export async function beginStay(
  tx: Transaction,
  deviceId: number,
  tst: number,
  aps: AccessPoint[],
): Promise<Stay> {
  const stay = { deviceId, started: tst, ended: tst, scans: 1, print: fingerprintOf(aps), aps };
  const { id } = await locateDb(tx.db)
    .insertInto("stays")
    .values({ device_id: deviceId, started: tst, ...(await columnsOf(tx.db, stay)) })
    .returning("id")
    .executeTakeFirstOrThrow();
  return { id, ...stay };
}

export async function extendStay(
  tx: Transaction,
  stay: Stay,
  tst: number,
  aps: AccessPoint[],
): Promise<Stay> {
  const { print, scans } = stay;
  const longer = {
    ...stay,
    ended: Math.max(stay.ended, tst),
    scans: scans + 1,
    print: scans < SETTLING_SCANS ? blend({ print, count: scans }, fingerprintOf(aps)).print : print,
    aps: aps.length > stay.aps.length ? aps : stay.aps,
  };
  await updateStay(tx, stay.id, await columnsOf(tx.db, longer));
  return longer;
}

/** Takes one scan out of a stay's count; the stay goes with its last. */
export async function shortenStay(tx: Transaction, id: number): Promise<void> {
  const db = locateDb(tx.db);
  await db
    .updateTable("stays")
    .set((eb) => ({ scans: eb("scans", "-", 1) }))
    .where("id", "=", id)
    .execute();
  await db.deleteFrom("stays").where("id", "=", id).where("scans", "=", 0).execute();
}

/** Has an unknown stay tried again when the map learns one of its addresses. */
export async function awaitMap(tx: Transaction, stay: Stay): Promise<void> {
  const wanted = usableSignals(stay.aps).map(({ bssid }) => ({
    stay_id: stay.id,
    bssid: addressNumber(bssid),
  }));
  if (wanted.length === 0) return;
  await locateDb(tx.db)
    .insertInto("wanted")
    .values(wanted)
    .onConflict((conflict) => conflict.doNothing())
    .execute();
}

/** Queues an unknown stay for the provider, which needs two addresses that it accepts. */
export async function awaitProvider(tx: Transaction, { id, aps, askedAt = 0 }: Stay): Promise<void> {
  const askable = geolocateRequest(aps, false).wifiAccessPoints.length >= 2;
  if (askable && askedAt < nowSeconds() - ASK_AGAIN_SECONDS) await updateStay(tx, id, { queued: 1 });
}

async function rewritePositionsOf(tx: Transaction, stayId: number): Promise<void> {
  await locateDb(tx.db).updateTable("placements").set({ stale: 1 }).where("stay_id", "=", stayId).execute();
}

/** Gives a stay its position. The scans that it already has follow, unless they had a position that agrees. */
export async function setPosition(tx: Transaction, stay: Stay, position: Position): Promise<Stay> {
  const { lat, lng, accuracy, source, expires = null } = position;
  await updateStay(tx, stay.id, { lat, lng, accuracy, source, expires, retry: 0, queued: 0 });
  if (!stay.position) await locateDb(tx.db).deleteFrom("wanted").where("stay_id", "=", stay.id).execute();
  const cameWithScan = source === "scan" || source === "google";
  if (!stay.position || !cameWithScan) await rewritePositionsOf(tx, stay.id);
  return { ...stay, position, doubted: undefined };
}

/** Takes a stay's position away, and has the map try again. */
export async function clearPosition(tx: Transaction, stayId: number): Promise<void> {
  await updateStay(tx, stayId, {
    lat: null,
    lng: null,
    accuracy: null,
    source: null,
    expires: null,
    retry: 1,
  });
  await rewritePositionsOf(tx, stayId);
}

/**
 * Whether the device can have come from its last position in time. If the last was itself doubted, agreeing
 * with it is enough: two stays that agree show that the position before them was the wrong one.
 */
export async function isPlausible(db: Db, stay: Stay, location: Location, tst: number): Promise<boolean> {
  // In a day, any place on Earth can be reached.
  const recent = staysOf(db, stay.deviceId)
    .where((eb) => eb.between("ended", tst - DAY_SECONDS, tst))
    .where("id", "!=", stay.id)
    .orderBy("ended", "desc")
    .orderBy("id", "desc")
    .limit(ONE_ROW);
  for (const column of ["source", "lat"] as const) {
    const row = await recent.where(column, "is not", null).executeTakeFirst();
    const last = await readStay(db, row);
    if (!last || isReachable((last.position ?? last.doubted)!, location, tst - last.ended)) return true;
  }
  return false;
}

/** As `setPosition`, unless the device cannot have got there by the stay's start. */
export async function offerPosition(tx: Transaction, stay: Stay, position: Position): Promise<Stay> {
  if (stay.position || (await isPlausible(tx.db, stay, position, stay.started))) {
    return setPosition(tx, stay, position);
  }
  const { lat, lng, accuracy, expires = null } = position;
  await updateStay(tx, stay.id, { lat, lng, accuracy, expires });
  return { ...stay, doubted: { lat, lng, accuracy } };
}
