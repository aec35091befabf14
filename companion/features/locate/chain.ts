/** Works on each stored scan: its own location, then its stay's, then the radio map's, then the queue. */
import type { AccessPoint, Scan } from "../../../protocol/scan.ts";
import { fingerprintOf, similarity } from "../../../protocol/stays.ts";
import type { StoredScan } from "../../core/store/scan-rows.ts";
import type { Db, Store, Transaction } from "../../core/store/store.ts";
import { writePositions } from "./history.ts";
import { lessonsIn } from "./own-answers.ts";
import { adoptPhoneFix } from "./phones.ts";
import { disagree, googleDeadline, ownPosition, positionFrom, type Position } from "./position.ts";
import { learn, lookUpFor, MAX_SIGNALS } from "./radio-map.ts";
import {
  awaitMap,
  awaitProvider,
  beginStay,
  extendStay,
  isPlausible,
  offerPosition,
  sameSpot,
  SETTLING_SCANS,
  shortenStay,
  stayAt,
  updateStay,
} from "./stays.ts";
import { readStay, type Stay } from "./stay-rows.ts";
import { locateDb, SET } from "./tables.ts";
import { inShortWrites } from "../../core/store/short-writes.ts";

/** A scan this similar to a settled stay is not checked against the map. */
const CLEARLY_STILL = 0.5;

async function mapPosition(tx: Transaction, user: string, aps: AccessPoint[]): Promise<Position | undefined> {
  const { location } = await lookUpFor(tx.db, user, aps);
  return location && positionFrom("map", location);
}

async function isStillIn(tx: Transaction, stay: Stay, user: string, scan: Scan): Promise<boolean> {
  const print = fingerprintOf(scan.aps);
  if ((scan.moving && scan.timestamp > stay.ended) || !sameSpot(stay.print, print)) return false;
  const own = ownPosition(scan);
  if (own) return !stay.doubted && !(stay.position && disagree(stay.position, own));
  // Once there has been time to get there, a doubted position gets a fresh start.
  if (stay.doubted) return !(await isPlausible(tx.db, stay, stay.doubted, scan.timestamp));
  if (!stay.position || stay.position.source === "pin") return true;
  if (stay.scans >= SETTLING_SCANS && similarity(stay.print, print) >= CLEARLY_STILL) return true;
  const estimate = await mapPosition(tx, user, scan.aps);
  return !estimate || !disagree(stay.position, estimate);
}

/** A pin stands, and so does any position against one that Google's terms would take away again. */
function supersedes(own: Position, held: Position | undefined): boolean {
  return !held || (own.source === "google" ? held.source === "google" : held.source !== "pin");
}

async function tryMap(tx: Transaction, stay: Stay, user: string, aps: AccessPoint[]): Promise<Stay> {
  const estimate = await mapPosition(tx, user, aps);
  const tried = estimate ? await offerPosition(tx, stay, estimate) : stay;
  if (!tried.position) await awaitMap(tx, tried);
  return tried;
}

async function locate(tx: Transaction, { deviceId, user }: StoredScan, scan: Scan): Promise<Stay> {
  const last = await stayAt(tx.db, deviceId, scan.timestamp);
  let stay =
    last && (await isStillIn(tx, last, user, scan))
      ? await extendStay(tx, last, scan.timestamp, scan.aps)
      : await beginStay(tx, deviceId, scan.timestamp, scan.aps);
  const own = ownPosition(scan);
  if (own) return supersedes(own, stay.position) ? offerPosition(tx, stay, own) : stay;
  if (!stay.position) stay = await tryMap(tx, stay, user, scan.aps);
  stay = await adoptPhoneFix(tx, stay, user, scan);
  if (!stay.position) await awaitProvider(tx, stay);
  return stay;
}

async function place(tx: Transaction, stored: StoredScan): Promise<void> {
  const db = locateDb(tx.db);
  const { id, seq, deviceId, user } = stored;
  const before = await db
    .selectFrom("scans")
    .leftJoin("placements", "placements.scan_id", "scans.id")
    .select(["placements.seq", "stay_id", "hidden", "expires"])
    .where("scans.id", "=", id)
    .executeTakeFirst();
  // The scan may have been deleted, or worked on by an import, since it was read.
  if (!before || (before.seq ?? 0) >= seq) return;
  if (before.stay_id && !before.hidden) await shortenStay(tx, before.stay_id);

  const aps = stored.scan.aps.toSorted((a, b) => b.rssi - a.rssi).slice(0, MAX_SIGNALS);
  const scan = { ...stored.scan, aps };
  const placeable = !before.hidden && scan.time_valid !== false && (aps.length > 0 || ownPosition(scan));
  const stay = placeable ? await locate(tx, stored, scan) : undefined;
  if (!before.hidden && !stay?.doubted) {
    await learn(tx, { owner: user, source: "scan", deviceId, scanId: id }, await lessonsIn(tx.db, [scan]));
  }
  const placement = {
    seq,
    stay_id: stay?.id ?? null,
    stale: stay ? 1 : 0,
    expires: before.expires ?? (scan.location_source === "google" ? googleDeadline() : null),
  };
  await db
    .insertInto("placements")
    .values({ scan_id: id, ...placement })
    .onConflict((conflict) => conflict.column("scan_id").doUpdateSet(placement))
    .execute();
}

/** Gives scans their stays and positions. Doing so again changes nothing. */
export async function placeScans(store: Store, scans: StoredScan[]): Promise<void> {
  const waiting = scans.toSorted((a, b) => a.scan.timestamp - b.scan.timestamp || a.seq - b.seq);
  await inShortWrites(store, waiting, place, writePositions);
}

/** Tries the unknown stays that the map has learned something about, newest first. Says whether there were any. */
export async function retryStays(store: Store): Promise<boolean> {
  const due = (db: Db) =>
    locateDb(db).selectFrom("stays").innerJoin("devices", "devices.id", "device_id").where("retry", "=", SET);
  const ids = await due(store.db).select("stays.id").orderBy("ended", "desc").limit(200).execute();
  await inShortWrites(store, ids, async (tx, { id }) => {
    const row = await due(tx.db)
      .selectAll("stays")
      .select("user")
      .where("stays.id", "=", id)
      .executeTakeFirst();
    if (!row) return;
    await updateStay(tx, id, { retry: 0 });
    const stay = (await readStay(tx.db, row))!;
    if (!stay.position) await tryMap(tx, stay, row.user, stay.aps);
  });
  return ids.length > 0;
}
