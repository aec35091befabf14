/** How the radio map and the stays follow deletions, retention and Google's 30 days. */
import { chunks, type Cleanup, type Store, type Transaction } from "../../core/store/store.ts";
import { nowSeconds } from "../../core/base/time.ts";
import { writeAllPositions } from "./history.ts";
import { forgetOldAnswers } from "./own-answers.ts";
import { forget } from "./radio-map.ts";
import { clearPosition, shortenStay } from "./stays.ts";
import { locateDb } from "./tables.ts";
import { inShortWrites } from "../../core/store/short-writes.ts";

async function stripGoogleLocation(tx: Transaction, scanId: number): Promise<void> {
  const db = locateDb(tx.db);
  await db.updateTable("placements").set({ expires: null, stale: 1 }).where("scan_id", "=", scanId).execute();
  const stripped = db.updateTable("scans").set({ lat: null, lng: null, accuracy: null, google: 0 });
  await stripped.where("id", "=", scanId).where("google", "=", 1).execute();
}

async function expireGoogle(store: Store): Promise<void> {
  const db = locateDb(store.db);
  const now = nowSeconds();
  const stays = await db.selectFrom("stays").select("id").where("expires", "<=", now).execute();
  await inShortWrites(store, stays, (tx, { id }) => clearPosition(tx, id));
  const scans = await db.selectFrom("placements").select("scan_id").where("expires", "<=", now).execute();
  await inShortWrites(store, scans, (tx, { scan_id }) => stripGoogleLocation(tx, scan_id));
  await writeAllPositions(store);
}

async function deleteStaysBefore(store: Store, before: number): Promise<void> {
  const old = await locateDb(store.db).selectFrom("stays").select("id").where("ended", "<", before).execute();
  await inShortWrites(store, chunks(old.map(({ id }) => id)), ({ db }, ids) =>
    locateDb(db).deleteFrom("stays").where("id", "in", ids).execute(),
  );
}

async function forgetLessons(tx: Transaction, column: "device_id" | "scan_id", id: number): Promise<void> {
  const page = locateDb(tx.db).selectFrom("fingerprints").selectAll().where(column, "=", id).limit(500);
  for (let rows = await page.execute(); rows.length > 0; rows = await page.execute()) await forget(tx, rows);
}

async function hide(tx: Transaction, scanId: number): Promise<void> {
  const db = locateDb(tx.db);
  const placement = await db
    .selectFrom("placements")
    .select("stay_id")
    .where("scan_id", "=", scanId)
    .executeTakeFirst();
  await db
    .updateTable("placements")
    .set({ hidden: 1, stay_id: null })
    .where("scan_id", "=", scanId)
    .execute();
  if (placement?.stay_id) await shortenStay(tx, placement.stay_id);
  await forgetLessons(tx, "scan_id", scanId);
}

export const cleanup: Cleanup = {
  device: (tx, device) => forgetLessons(tx, "device_id", device.id),
  async records(tx, _device, deleted) {
    for (const { scan_id } of deleted) if (scan_id !== null) await hide(tx, scan_id);
  },
  async expire(store, before) {
    await expireGoogle(store);
    if (before !== undefined) await deleteStaysBefore(store, before);
    await forgetOldAnswers(store);
  },
};
