/** Writes the positions of scans into the history that OwnTracks locations share. */
import type { Scan } from "../../../protocol/scan.ts";
import type { Message } from "../../core/base/message.ts";
import { addRecords, type NewRecord } from "../../core/store/records.ts";
import { deleteRecords } from "../../core/store/removal.ts";
import { giveWay } from "../../core/store/short-writes.ts";
import { readScans } from "../../core/store/scan-rows.ts";
import type { Db, Device, Store, Transaction } from "../../core/store/store.ts";
import { ownPosition, SPOT_METRES, type Position, type Source } from "./position.ts";
import { readStays, type Stay } from "./stay-rows.ts";
import { locateDb, SET } from "./tables.ts";

const PAGE_ROWS = 200;

type ScanPosition = Omit<Position, "source"> & { source: Source | "stay" };

function positionOf(scan: Scan, { position, started }: Stay): ScanPosition | undefined {
  if (!position) return undefined;
  const own = ownPosition(scan);
  if (own && !(own.source === "google" && position.source === "pin")) return own;
  if (position.source === "pin" || (scan.timestamp === started && position.source !== "scan"))
    return position;
  // Google's terms follow its coordinates to every scan that inherits them.
  const source = position.source === "google" ? "google" : "stay";
  return { ...position, accuracy: Math.max(position.accuracy, SPOT_METRES), source };
}

function locationMessage(device: string, tst: number, { lat, lng, accuracy, source }: ScanPosition): Message {
  return { _type: "location", lat, lon: lng, acc: Math.ceil(accuracy), tst, tid: device.slice(-2), source };
}

function stalePlacements(db: Db) {
  return locateDb(db).selectFrom("placements").where("stale", "=", SET).orderBy("scan_id", "desc");
}

/** Brings one page of positions up to date, newest first. */
export async function writePositions(tx: Transaction): Promise<void> {
  const db = locateDb(tx.db);
  const page = await stalePlacements(tx.db).select("scan_id").limit(PAGE_ROWS).execute();
  const scanIds = page.map(({ scan_id }) => scan_id);
  if (scanIds.length === 0) return;
  const rows = await db
    .selectFrom("placements")
    .innerJoin("scans", "scans.id", "scan_id")
    .innerJoin("stays", "stays.id", "stay_id")
    .innerJoin("devices", "devices.id", "scans.device_id")
    .selectAll("stays")
    .select(["scan_id", "user", "device", "placements.expires as deadline"])
    .where("scan_id", "in", scanIds)
    .where("hidden", "=", 0)
    .orderBy("scans.tst")
    .execute();
  const records: NewRecord[] = [];
  const stays = await readStays(tx.db, rows);
  const scanRows = await db.selectFrom("scans").selectAll().where("id", "in", scanIds).execute();
  const scans = new Map((await readScans(tx.db, scanRows)).map(({ id, scan }) => [id, scan]));
  for (const [n, { scan_id: scanId, user, device, deadline, ...row }] of rows.entries()) {
    const scan = scans.get(scanId)!;
    const position = positionOf(scan, stays[n]!);
    if (!position) {
      await removePosition(tx, { id: row.device_id, user, device }, scanId);
      continue;
    }
    const message = locationMessage(device, scan.timestamp, position);
    records.push({ user, device, message, source: position.source, scanId });
    if (position.expires && position.expires < (deadline ?? Infinity)) {
      await db
        .updateTable("placements")
        .set({ expires: position.expires })
        .where("scan_id", "=", scanId)
        .execute();
    }
  }
  await addRecords(tx, records);
  await db.updateTable("placements").set({ stale: 0 }).where("scan_id", "in", scanIds).execute();
}

async function removePosition(tx: Transaction, device: Device, scanId: number): Promise<void> {
  const record = await tx.db
    .selectFrom("records")
    .select("id")
    .where("scan_id", "=", scanId)
    .executeTakeFirst();
  if (!record) return;
  // Untied from its scan, the record does not pass for one that a person deleted, which is never written again.
  await tx.db.updateTable("records").set({ scan_id: null }).where("id", "=", record.id).execute();
  await deleteRecords(tx, device, [record.id]);
}

export async function writeAllPositions(store: Store, signal?: AbortSignal): Promise<void> {
  while (
    !signal?.aborted &&
    (await stalePlacements(store.db).select("scan_id").limit(1).executeTakeFirst())
  ) {
    await store.write(writePositions);
    await giveWay();
  }
}
