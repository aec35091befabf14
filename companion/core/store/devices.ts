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
  sightings: { name: DeviceName; seenAt: number }[],
): Promise<(name: DeviceName) => number> {
  const rows = new Map<string, DeviceName & { last_seen: number }>();
  for (const { name, seenAt } of sightings) {
    const [key, { user, device }] = [deviceKey(name), name];
    if (seenAt >= (rows.get(key)?.last_seen ?? 0)) rows.set(key, { user, device, last_seen: seenAt });
  }
  const devices = await insertRows<"devices", Device>(tx.db, "devices", [...rows.values()], SEEING);
  const ids = new Map(devices.map((device) => [deviceKey(device), device.id]));
  return (name) => ids.get(deviceKey(name)) ?? 0;
}

export async function ensureDevice(tx: Transaction, name: DeviceName): Promise<Device> {
  const id = (await findDevice(tx.db, name))?.id ?? (await seeDevices(tx, [{ name, seenAt: 0 }]))(name);
  return { id, user: name.user, device: name.device };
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
