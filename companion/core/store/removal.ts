import { setImmediate as breathe } from "node:timers/promises";
import type { DeviceName } from "../base/names.ts";
import { findDevice } from "./devices.ts";
import { repairLatest } from "./latest.ts";
import { chunks, type DeletedRecord, type Device, type Store, type Transaction } from "./store.ts";

/** Rows deleted in one transaction, so that ingest never waits long. */
const STEP_ROWS = 2000;

export async function deleteRecords(tx: Transaction, device: Device, ids: number[]): Promise<number> {
  const deleted: DeletedRecord[] = [];
  for (const chunk of chunks(ids)) {
    const query = tx.db.deleteFrom("records").where("device_id", "=", device.id).where("id", "in", chunk);
    deleted.push(...(await query.returning(["id", "tst", "source", "scan_id"]).execute()));
  }
  if (deleted.length === 0) return 0;
  const latest = await repairLatest(tx, device.id);
  for (const cleanup of tx.cleanups) await cleanup.records?.(tx, device, deleted);
  tx.emit("recordsDeleted", {
    user: device.user,
    device: device.device,
    ids: deleted.map(({ id }) => id),
    latest,
  });
  return deleted.length;
}

/** Deletes a device's records and scans from before a time, in steps. */
async function deleteHistory(
  store: Store,
  deviceId: number,
  before: number,
  signal?: AbortSignal,
): Promise<void> {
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
  for (const [table, step] of steps) {
    while (!signal?.aborted && (await step.executeTakeFirst())) {
      await store.write((tx) => tx.db.deleteFrom(table).where("id", "in", step).execute());
      await breathe();
    }
  }
}

/** Deletes a device with all that it sent, and says whether there was one. */
export async function deleteDevice(store: Store, name: DeviceName): Promise<boolean> {
  const device = await findDevice(store.db, name);
  if (!device) return false;
  await deleteHistory(store, device.id, Number.MAX_SAFE_INTEGER);
  await store.write(async (tx) => {
    for (const cleanup of tx.cleanups) await cleanup.device?.(tx, device);
    await tx.db.deleteFrom("records").where("device_id", "=", device.id).execute();
    await tx.db.deleteFrom("devices").where("id", "=", device.id).execute();
    tx.emit("deviceDeleted", { user: device.user, device: device.device });
  });
  return true;
}

/** Deletes every device's records and scans from before a time. The devices stay. */
export async function deleteBefore(store: Store, before: number, signal?: AbortSignal): Promise<void> {
  const devices = await store.db.selectFrom("devices").select(["id", "user", "device"]).execute();
  for (const { id, ...name } of devices) {
    const anyScan = store.db.selectFrom("scans").select("id").where("device_id", "=", id).limit(1);
    const hadScans = await anyScan.executeTakeFirst();
    await deleteHistory(store, id, before, signal);
    if (hadScans && !(await anyScan.executeTakeFirst()))
      await store.write(async (tx) => tx.emit("expired", { ...name, gone: "scans" }));
    await breathe();
  }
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
}
