/** How the radio map and the stays follow deletions, retention and Google's 30 days. */
import { nowSeconds } from "../../core/base/time.ts";
import { inShortWrites } from "../../core/store/short-writes.ts";
import { among } from "../../core/store/statements.ts";
import { chunks, type Cleanup, type Store, type Transaction } from "../../core/store/store.ts";
import { writeAllPositions } from "./history.ts";
import { forgetOldAnswers } from "./own-answers.ts";
import { forget } from "./learning.ts";
import { clearPosition, leaveStays } from "./stays.ts";

async function stripGoogleLocation(tx: Transaction, scanId: number): Promise<void> {
  const { db } = tx;
  await db.updateTable("placements").set({ expires: null, stale: 1 }).where("scan_id", "=", scanId).execute();
  const stripped = db.updateTable("scans").set({ lat: null, lng: null, accuracy: null, google: 0 });
  await stripped.where("id", "=", scanId).where("google", "=", 1).execute();
}

async function expireGoogle(store: Store): Promise<void> {
  const { db } = store;
  const now = nowSeconds();
  const stays = await db.selectFrom("stays").select("id").where("expires", "<=", now).execute();
  await inShortWrites(store, stays, (tx, { id }) => clearPosition(tx, id));
  const scans = await db.selectFrom("placements").select("scan_id").where("expires", "<=", now).execute();
  await inShortWrites(store, scans, (tx, { scan_id }) => stripGoogleLocation(tx, scan_id));
  await writeAllPositions(store);
}

async function deleteStaysBefore(store: Store, before: number): Promise<void> {
  const old = await store.db.selectFrom("stays").select("id").where("ended", "<", before).execute();
  await inShortWrites(store, chunks(old.map(({ id }) => id)), ({ db }, ids) =>
    db.deleteFrom("stays").where("id", "in", ids).execute(),
  );
}

async function forgetLessons(tx: Transaction, column: "device_id" | "scan_id", id: number): Promise<void> {
  const page = tx.db.selectFrom("fingerprints").selectAll().where(column, "=", id).limit(500);
  for (let rows = await page.execute(); rows.length > 0; rows = await page.execute()) await forget(tx, rows);
}

export const cleanup: Cleanup = {
  device: (tx, device) => forgetLessons(tx, "device_id", device.id),
  async records(tx, _device, deleted) {
    const scanIds = deleted.flatMap(({ scan_id }) => scan_id ?? []);
    await tx.db
      .updateTable("placements")
      .set({ hidden: 1 })
      .where(among(tx.db, "scan_id", scanIds))
      .execute();
    await leaveStays(tx, scanIds);
    for (const id of scanIds) await forgetLessons(tx, "scan_id", id);
  },
  async expire(store, before) {
    await expireGoogle(store);
    if (before !== undefined) await deleteStaysBefore(store, before);
    await forgetOldAnswers(store);
  },
};
