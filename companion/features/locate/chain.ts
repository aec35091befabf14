/** Works on each stored scan: its own location, then its stay's, then the radio map's, then the queue. */
import type { AccessPoint, Scan } from "../../../protocol/scan.ts";
import { fingerprintOf, similarity, type Fingerprint } from "../../../protocol/stays.ts";
import type { Follower } from "../../core/cluster/follow.ts";
import type { StoredScan } from "../../core/store/scan-rows.ts";
import { lastSeq } from "../../core/store/scans.ts";
import { inShortWrites } from "../../core/store/short-writes.ts";
import { among, prepared } from "../../core/store/statements.ts";
import { groupBy, type Store, type Transaction } from "../../core/store/store.ts";
import { believedScan, inOrder, scansUntil } from "../../core/timeline/history.ts";
import { disagree, sameSpot } from "../../core/timeline/same-place.ts";
import { savePlaced, type Placed } from "./history.ts";
import { lessonsIn } from "./own-answers.ts";
import { adopt, PhoneFixes } from "./phones.ts";
import { googleDeadline, ownPosition, type Position } from "./position.ts";
import { MAX_SIGNALS } from "./radio-map.ts";
import type { Stay } from "./stay-rows.ts";
import { leaveStays, OpenStays, SETTLING_SCANS, withStay } from "./stays.ts";
import { SET } from "./tables.ts";

/** A scan this similar to a settled stay is not checked against the map. */
const CLEARLY_STILL = 0.5;

/** With more scans than this waiting, each device's newest goes first. */
const BACKLOG_SCANS = 100;

const placementsOf = prepared((db, $: { ids: number[] }) =>
  db
    .selectFrom("scans")
    .leftJoin("placements", "scan_id", "id")
    .select(["id", "placements.seq", "stay_id", "hidden", "expires"])
    .where(among(db, "id", $.ids)),
);

async function isStillIn(open: OpenStays, stay: Stay, scan: Scan, print: Fingerprint): Promise<boolean> {
  if ((scan.moving && scan.timestamp > stay.ended) || !sameSpot(stay.print, print)) return false;
  const own = ownPosition(scan);
  if (own) return !stay.doubted && !(stay.position && disagree(stay.position, own));
  // Once there has been time to get there, a doubted position gets a fresh start.
  if (stay.doubted) return !(await open.isPlausible(stay, stay.doubted, scan.timestamp));
  if (!stay.position || stay.position.source === "pin") return true;
  if (stay.scans >= SETTLING_SCANS && similarity(stay.print, print) >= CLEARLY_STILL) return true;
  const estimate = await open.estimate(scan.aps);
  return !estimate || !disagree(stay.position, estimate);
}

/** A pin stands, and so does any position against one that Google's terms would take away again. */
function supersedes(own: Position, held: Position | undefined): boolean {
  return !held || (own.source === "google" ? held.source === "google" : held.source !== "pin");
}

async function tryMap(open: OpenStays, stay: Stay, aps: AccessPoint[]): Promise<void> {
  const estimate = stay.position ? undefined : await open.estimate(aps);
  if (estimate) await open.offer(stay, estimate);
}

async function locate(open: OpenStays, phones: PhoneFixes, scan: Scan): Promise<Stay> {
  const { timestamp, aps } = scan;
  const [last, print] = [await open.at(timestamp), fingerprintOf(aps)];
  const still = last && (await isStillIn(open, last, scan, print));
  const stay = still ? open.extend(last, timestamp, aps, print) : await open.begin(timestamp, aps, print);
  const own = ownPosition(scan);
  if (own) {
    if (supersedes(own, stay.position)) await open.offer(stay, own);
    return stay;
  }
  await tryMap(open, stay, aps);
  for (const fix of await phones.near(timestamp)) await adopt(open, stay, scan, fix);
  if (!stay.position) open.awaitProvider(stay);
  return stay;
}

async function placeOfDevice(tx: Transaction, all: Placed[]): Promise<void> {
  const { stored: device } = all[0]!;
  const [open, phones] = [
    new OpenStays(tx, device),
    new PhoneFixes(tx.db, device.user, all.at(-1)!.stored.sortTime),
  ];
  const shown = all.filter(({ hidden }) => !hidden);
  const scans = shown.map(({ stored }) => {
    const aps = stored.scan.aps.toSorted((a, b) => b.rssi - a.rssi).slice(0, MAX_SIGNALS);
    return { ...believedScan(stored), aps, scanId: stored.id };
  });
  const lessons = new Map((await lessonsIn(tx.db, scans)).map((lesson) => [lesson.scanId, lesson]));
  for (const [n, scan] of scans.entries()) {
    const placeable = scan.time_valid !== false && (scan.aps.length > 0 || ownPosition(scan));
    const stay = (shown[n]!.stay = placeable ? await locate(open, phones, scan) : undefined);
    if (lessons.has(scan.scanId) && !stay?.doubted) open.teach("scan", lessons.get(scan.scanId)!);
  }
  await open.save();
}

/** Gives scans their stays and positions. Doing so again changes nothing. */
export async function placeScans(tx: Transaction, scans: StoredScan[]): Promise<void> {
  const rows = new Map(
    (await placementsOf(tx.db, { ids: scans.map(({ id }) => id) })).map((row) => [row.id, row]),
  );
  const placed = inOrder(scans).flatMap((stored): Placed[] => {
    const row = rows.get(stored.id);
    // The scan may have been deleted since it was read, or worked on ahead of its turn.
    if (!row || (row.seq ?? 0) >= stored.seq) return [];
    const expires = row.expires ?? (stored.scan.location_source === "google" ? googleDeadline() : null);
    return [{ stored, seq: stored.seq, hidden: row.hidden ?? 0, expires, again: row.seq !== null }];
  });
  const again = placed.filter(({ again }) => again).map(({ stored }) => stored.id);
  if (again.length > 0) await leaveStays(tx, again);
  for (const ofDevice of groupBy(placed, ({ stored }) => stored.deviceId).values())
    await placeOfDevice(tx, ofDevice);
  await savePlaced(tx, placed);
}

/** Follows the scans, and keeps a backlog from holding up anyone's present. */
export function newestFirst(): Follower<StoredScan> {
  let lookedAt = 0;
  return async (scans, tx) => {
    const [reached, last] = [scans.at(-1)!.seq, await lastSeq(tx.db)];
    if (last - reached > BACKLOG_SCANS && last > lookedAt) {
      const waiting = tx.db
        .selectFrom("scans")
        .select("device_id")
        .where("id", ">", Math.max(reached, lookedAt));
      const devices = await tx.db
        .selectFrom("devices")
        .select(["id", "user", "device"])
        .where("id", "in", waiting)
        .execute();
      lookedAt = last;
      for (const { id, ...name } of devices) {
        const newest = await scansUntil(tx.db, id, { limit: 1 });
        await placeScans(
          tx,
          newest.map((stored) => ({ ...stored, ...name })),
        );
      }
    }
    await placeScans(tx, scans);
  };
}

/** Tries the unknown stays that the map has learned something about, newest first. Says whether there were any. */
export async function retryStays(store: Store): Promise<boolean> {
  const due = store.db
    .selectFrom("stays")
    .innerJoin("devices", "devices.id", "device_id")
    .where("retry", "=", SET);
  const found = await due.select(["stays.id", "user"]).orderBy("ended", "desc").limit(200).execute();
  await inShortWrites(store, found, async (tx, { id, user }) => {
    await tx.db.updateTable("stays").set({ retry: 0 }).where("id", "=", id).execute();
    await withStay(tx, user, id, (open, stay) => tryMap(open, open.change(stay), stay.aps));
  });
  return found.length > 0;
}
