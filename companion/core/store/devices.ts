import type { SelectQueryBuilder, Updateable } from "kysely";
import type { Events } from "./events.ts";
import { deviceKey, type DeviceName } from "../base/names.ts";
import { insertRows, prepared, replacing } from "./statements.ts";
import type { Db, Device, Transaction } from "./store.ts";
import type { Tables } from "./tables.ts";

const withName = prepared((db, $: DeviceName) =>
  db
    .selectFrom("devices")
    .select(["id", "user", "device"])
    .where("user", "=", $.user)
    .where("device", "=", $.device),
);
const SEEING = `
  on conflict ("user", device) do update
  set last_seen = case when excluded.last_seen > devices.last_seen then excluded.last_seen else devices.last_seen end
  returning id, "user", device`;

export async function findDevice(db: Db, name: DeviceName): Promise<Device | undefined> {
  return (await withName(db, name))[0];
}

/** Creates the devices that are new and moves `last_seen` forward. Gives a look-up of their ids. */
export async function seeDevices(
  tx: Transaction,
  sightings: (DeviceName & { seenAt: number })[],
): Promise<(name: DeviceName) => number> {
  const rows = new Map<string, DeviceName & { last_seen: number }>();
  for (const { user, device, seenAt } of sightings) {
    const key = deviceKey({ user, device });
    if (seenAt >= (rows.get(key)?.last_seen ?? 0)) rows.set(key, { user, device, last_seen: seenAt });
  }
  const devices = await insertRows<"devices", Device>(tx.db, "devices", [...rows.values()], SEEING);
  const ids = new Map(devices.map((device) => [deviceKey(device), device.id]));
  return (name) => ids.get(deviceKey(name)) ?? 0;
}

export async function ensureDevice(tx: Transaction, { user, device }: DeviceName): Promise<Device> {
  const known = await findDevice(tx.db, { user, device });
  return (
    known ?? { id: (await seeDevices(tx, [{ user, device, seenAt: 0 }]))({ user, device }), user, device }
  );
}

export type DeviceChange = Omit<Updateable<Tables["devices"]>, "id" | "user" | "device">;

/** Sets a device's card, waypoints, configuration or status. Pass `last_seen` only for a live message. */
export async function updateDevice(tx: Transaction, name: DeviceName, change: DeviceChange): Promise<void> {
  const { user, device } = name;
  const ending = replacing('"user", device', Object.keys(change));
  await insertRows(tx.db, "devices", [{ user, device, last_seen: 0, ...change }], ending);
  const documents: Events["device"]["changed"][] = ["card", "waypoints", "configuration"];
  tx.emit("device", { user, device, changed: documents.find((column) => column in change) ?? "status" });
}

export function devicesOf(db: Db, user: string): SelectQueryBuilder<Tables, "devices", { id: number }> {
  return db.selectFrom("devices").select("id").where("user", "=", user);
}
