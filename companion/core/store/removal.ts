import { setImmediate as breathe } from "node:timers/promises";
import type { DeviceName } from "../base/names.ts";
import { parseTopic } from "../base/topics.ts";
import { deleteUnheard } from "./access-points.ts";
import { findDevice } from "./devices.ts";
import { compactIfMarked, emptyLog, markForCompacting } from "./erasure.ts";
import { repairLatest } from "./latest.ts";
import { unpackMessage } from "./payloads.ts";
import { among } from "./statements.ts";
import type { Db, Device, Store, Transaction } from "./store.ts";

/** Rows deleted in one transaction, so that ingest never waits long. */
const STEP_ROWS = 2000;

/** Deletes a device's rejects or retained messages: all, or those in which one of these numbers stands. */
async function deleteCopies(
  db: Db,
  table: "rejects" | "retained",
  name: DeviceName,
  numbers?: unknown[],
): Promise<void> {
  const key = table === "rejects" ? "id" : "topic";
  for (const row of await db
    .selectFrom(table)
    .select([`${key} as key`, "topic"])
    .execute()) {
    const sender = parseTopic(row.topic);
    if (sender?.user !== name.user || sender.device !== name.device) continue;
    const { payload } = await db
      .selectFrom(table)
      .select("payload")
      .where(key, "=", row.key)
      .executeTakeFirstOrThrow();
    const held = new Set(String(payload).match(/-?[\d.]+/g));
    if (!numbers || numbers.some((number) => held.has(String(number))))
      await db.deleteFrom(table).where(key, "=", row.key).execute();
  }
}

export async function deleteRecords(tx: Transaction, device: Device, ids: number[]): Promise<number> {
  const deleted = await tx.db
    .deleteFrom("records")
    .where("device_id", "=", device.id)
    .where(among(tx.db, "id", ids))
    .returning(["id", "tst", "source", "scan_id", "point", "packed"])
    .execute();
  if (deleted.length === 0) return 0;
  const latest = await repairLatest(tx, device.id);
  const sent = deleted.filter(({ source }) => source === "device").map(({ tst }) => tst);
  if (sent.length > 0) await deleteCopies(tx.db, "rejects", device, sent);
  // The broker and the features replace these too, but later, and only while they run.
  const lats = deleted.flatMap((row) => (latest && row.point ? [unpackMessage(row).lat] : []));
  if (lats.length > 0) await deleteCopies(tx.db, "retained", device, lats);
  for (const cleanup of tx.cleanups) await cleanup.records?.(tx, device, deleted);
  tx.emit("recordsDeleted", {
    user: device.user,
    device: device.device,
    ids: deleted.map(({ id }) => id),
    latest,
  });
  return deleted.length;
}

/** Deletes a device's records and scans from before a time, in steps. Says whether there were scans. */
async function deleteHistory(
  store: Store,
  deviceId: number,
  before: number,
  signal?: AbortSignal,
): Promise<boolean> {
  const records = store.db.selectFrom("records").select("id").where("tst", "<", before);
  const scans = store.db
    .selectFrom("scans")
    .select("id")
    .where("sort_time", "<", before)
    .where((eb) => eb("tst", "is not", null).or("received_at", "<", before));
  const steps = [
    ["records", records.where("device_id", "=", deviceId).limit(STEP_ROWS)],
    ["scans", scans.where("device_id", "=", deviceId).limit(STEP_ROWS)],
  ] as const;
  const hadScans = await steps[1][1].executeTakeFirst();
  for (const [table, step] of steps) {
    while (!signal?.aborted && (await step.executeTakeFirst())) {
      await store.write((tx) => tx.db.deleteFrom(table).where("id", "in", step).execute());
      await breathe();
    }
  }
  return hadScans !== undefined;
}

/** Deletes a device with all that it sent, and says whether there was one. */
export async function deleteDevice(store: Store, name: DeviceName): Promise<boolean> {
  const device = await findDevice(store.db, name);
  await store.write(({ db }) => deleteCopies(db, "rejects", name));
  if (!device) return emptyLog(store.db).then(() => false);
  await deleteHistory(store, device.id, Number.MAX_SAFE_INTEGER);
  await store.write(async (tx) => {
    for (const cleanup of tx.cleanups) await cleanup.device?.(tx, device);
    await tx.db.deleteFrom("records").where("device_id", "=", device.id).execute();
    await tx.db.deleteFrom("devices").where("id", "=", device.id).execute();
    await deleteCopies(tx.db, "retained", name);
    await markForCompacting(tx);
    tx.emit("deviceDeleted", { user: device.user, device: device.device });
  });
  await compactIfMarked(store);
  return true;
}

/** Deletes every device's records and scans from before a time. The devices stay. */
export async function deleteBefore(store: Store, before: number, signal?: AbortSignal): Promise<void> {
  const devices = await store.db.selectFrom("devices").select(["id", "user", "device"]).execute();
  let scansWent = false;
  for (const { id, ...name } of devices) {
    await breathe();
    if (!(await deleteHistory(store, id, before, signal))) continue;
    scansWent = true;
    const anyScan = store.db.selectFrom("scans").select("id").where("device_id", "=", id).limit(1);
    if (!(await anyScan.executeTakeFirst()))
      await store.write(async (tx) => tx.emit("expired", { ...name, gone: "scans" }));
  }
  if (scansWent) await deleteUnheard(store);
  await store.write(async ({ db, emit }) => {
    const dropped = await db
      .deleteFrom("latest")
      .where("tst", "<", before)
      .where((eb) =>
        eb.not(eb.exists(eb.selectFrom("records").select("id").whereRef("id", "=", "latest.record_id"))),
      )
      .returning("device_id")
      .execute();
    const ids = new Set(dropped.map(({ device_id }) => device_id));
    for (const { id, ...name } of devices) if (ids.has(id)) emit("expired", { ...name, gone: "position" });
    await db.deleteFrom("rejects").where("received_at", "<", before).execute();
  });
  await emptyLog(store.db);
}
