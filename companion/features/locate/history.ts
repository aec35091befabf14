/** Writes the positions of scans into the history that OwnTracks locations share. */
import { sql, type Selectable } from "kysely";
import type { Scan } from "../../../protocol/scan.ts";
import type { Message } from "../../core/base/message.ts";
import { addRecords, type NewRecord } from "../../core/store/records.ts";
import { deleteRecords } from "../../core/store/removal.ts";
import { readScans, type StoredScan } from "../../core/store/scan-rows.ts";
import { giveWay } from "../../core/store/short-writes.ts";
import { among, insertRows, prepared, replacing } from "../../core/store/statements.ts";
import type { Store, Transaction } from "../../core/store/store.ts";
import type { Tables } from "../../core/store/tables.ts";
import { believedScan, inOrder } from "../../core/timeline/history.ts";
import { SPOT_METRES } from "../../core/timeline/same-place.ts";
import { ownPosition, type Position, type Source } from "./position.ts";
import { readStays, type Stay } from "./stay-rows.ts";
import { SET } from "./tables.ts";

const PAGE_ROWS = 200;
const REPLACING = replacing("scan_id", ["seq", "stay_id", "stale", "expires"]);

/** A scan, and what its row in `placements` is to say. */
export interface Placed extends Pick<Selectable<Tables["placements"]>, "seq" | "hidden" | "expires"> {
  stored: StoredScan;
  stay?: Stay;
  /** It may have a position already. */
  again: boolean;
}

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

function locationMessage(tid: string, tst: number, { lat, lng, accuracy, source }: ScanPosition): Message {
  return { _type: "location", lat, lon: lng, acc: Math.ceil(accuracy), tst, tid, source };
}

async function removePosition(
  tx: Transaction,
  { id: scanId, deviceId, user, device }: StoredScan,
): Promise<void> {
  const record = await tx.db
    .selectFrom("records")
    .select("id")
    .where("scan_id", "=", scanId)
    .executeTakeFirst();
  if (!record) return;
  // Untied from its scan, the record does not pass for one that a person deleted, which is never written again.
  await tx.db.updateTable("records").set({ scan_id: null }).where("id", "=", record.id).execute();
  await deleteRecords(tx, { id: deviceId, user, device }, [record.id]);
}

export async function savePlaced(tx: Transaction, placed: Placed[]): Promise<void> {
  const records: NewRecord[] = [];
  const rows = [];
  for (const { stored, stay, seq, expires, again } of placed) {
    const { id: scanId, user, device, sortTime } = stored;
    const position = stay && positionOf(believedScan(stored), stay);
    if (position)
      records.push({
        user,
        device,
        message: locationMessage(tx.tidOf(stored), sortTime, position),
        source: position.source,
        scanId,
      });
    else if (again) await removePosition(tx, stored);
    const deadline = position?.expires ? Math.min(position.expires, expires ?? Infinity) : expires;
    rows.push({ scan_id: scanId, seq, stay_id: stay?.id ?? null, stale: 0, expires: deadline });
  }
  await addRecords(tx, records);
  await insertRows(tx.db, "placements", rows, REPLACING);
}

const stalePage = prepared((db) =>
  db
    .selectFrom("placements")
    .innerJoin("scans", "scans.id", "scan_id")
    .innerJoin("devices", "devices.id", "device_id")
    .selectAll("scans")
    .select(["user", "device", "placements.seq as placedSeq", "stay_id", "hidden", "expires"])
    .where("stale", "=", SET)
    .orderBy("scan_id", "desc")
    .limit(sql.lit(PAGE_ROWS)),
);

/** Brings one page of positions up to date, newest first. */
export async function writePositions(tx: Transaction): Promise<void> {
  const rows = await stalePage(tx.db, {});
  const ids = rows.flatMap(({ stay_id }) => stay_id ?? []);
  const stays = await readStays(
    tx.db,
    await tx.db
      .selectFrom("stays")
      .selectAll()
      .where(among(tx.db, "id", ids))
      .execute(),
  );
  const scans = (await readScans(tx.db, rows)).map((read, n) => ({ ...read, row: rows[n]! }));
  const placed = inOrder(scans).map(
    ({ row: { user, device, placedSeq, stay_id, hidden, expires }, ...read }) => {
      const stay = stays.find(({ id }) => id === stay_id);
      return { stored: { ...read, user, device }, stay, seq: placedSeq, hidden, expires, again: true };
    },
  );
  await savePlaced(tx, placed);
}

export async function writeAllPositions(store: Store, signal?: AbortSignal): Promise<void> {
  for (; !signal?.aborted && (await stalePage(store.db, {})).length > 0; await giveWay())
    await store.write(writePositions);
}
