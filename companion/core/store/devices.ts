import type { Updateable } from "kysely";
import type { Events } from "./events.ts";
import { deviceKey, type DeviceName } from "../base/names.ts";
import { chunks, type Db, type Device, type Transaction } from "./store.ts";
import type { Tables } from "./tables.ts";

export function findDevice(db: Db, { user, device }: DeviceName): Promise<Device | undefined> {
  return db
    .selectFrom("devices")
    .select(["id", "user", "device"])
    .where("user", "=", user)
    .where("device", "=", device)
    .executeTakeFirst();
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
  const ids = new Map<string, number>();
  for (const values of chunks([...rows.values()])) {
    const devices = await tx.db
      .insertInto("devices")
      .values(values)
      .onConflict((conflict) =>
        conflict.columns(["user", "device"]).doUpdateSet((eb) => ({
          last_seen: eb
            .case()
            .when("excluded.last_seen", ">", eb.ref("devices.last_seen"))
            .then(eb.ref("excluded.last_seen"))
            .else(eb.ref("devices.last_seen"))
            .end(),
        })),
      )
      .returning(["id", "user", "device"])
      .execute();
    for (const device of devices) ids.set(deviceKey(device), device.id);
  }
  return (name) => ids.get(deviceKey(name)) ?? 0;
}

export async function ensureDevice(
  tx: Transaction,
  { user, device }: DeviceName,
  seenAt = 0,
): Promise<Device> {
  const idOf = await seeDevices(tx, [{ user, device, seenAt }]);
  return { id: idOf({ user, device }), user, device };
}

export type DeviceChange = Omit<Updateable<Tables["devices"]>, "id" | "user" | "device">;

/** Sets a device's card, waypoints, configuration or status. Pass `last_seen` only for a live message. */
export async function updateDevice(tx: Transaction, name: DeviceName, change: DeviceChange): Promise<void> {
  const { user, device } = name;
  await tx.db
    .insertInto("devices")
    .values({ user, device, last_seen: 0, ...change })
    .onConflict((conflict) => conflict.columns(["user", "device"]).doUpdateSet(change))
    .execute();
  const documents: Events["device"]["changed"][] = ["card", "waypoints", "configuration"];
  tx.emit("device", { user, device, changed: documents.find((column) => column in change) ?? "status" });
}
