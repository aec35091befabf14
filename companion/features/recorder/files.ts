import { deviceName, type DeviceName } from "../../core/base/names.ts";
import { findDevice } from "../../core/store/devices.ts";
import { deleteDevice } from "../../core/store/removal.ts";
import type { Db, Store } from "../../core/store/store.ts";
import { parseTime } from "../../core/base/time.ts";
import { isoDate } from "./clock.ts";
import { monthsOf, nextMonth, type Range } from "../../core/store/history.ts";
import { inScope, type Scope } from "./last.ts";
import { ALL_TIME } from "./range.ts";

// `list` and `kill` speak of the Recorder's files. Here a file's name stands for a month of a device's history.

const folderOf = (kind: string, { user, device }: DeviceName): string => `store/${kind}/${user}/${device}`;

async function monthFiles(db: Db, deviceId: number, until: number): Promise<string[]> {
  const files: string[] = [];
  const range = { from: ALL_TIME.from, to: nextMonth(until) || ALL_TIME.to };
  for await (const { from } of monthsOf(db, deviceId, range))
    files.push(`${isoDate(from + 1).slice(0, -3)}.rec`);
  return files;
}

/** The device and month that a listed name stands for. */
export function parseFileName(path: string): { name: DeviceName; range: Range } | undefined {
  const [, user, device, month = ""] = /^store\/rec\/([^/]+)\/([^/]+)\/(\d{4}-\d\d)\.rec$/.exec(path) ?? [];
  const start = parseTime(month);
  if (!user || !device || start === undefined) return undefined;
  return { name: deviceName(user, device), range: { from: start - 1, to: nextMonth(start) } };
}

/** The users with a history, a user's devices, or a device's months up to `until`. */
export async function list(
  db: Db,
  scope: Scope,
  until: number,
): Promise<{ results?: string[]; error?: string }> {
  const all = await db
    .selectFrom("devices")
    .select(["id", "user", "device"])
    .where(({ exists, selectFrom }) =>
      exists(selectFrom("records").select("device_id").whereRef("device_id", "=", "devices.id")).or(
        exists(selectFrom("scans").select("device_id").whereRef("device_id", "=", "devices.id")),
      ),
    )
    .orderBy("user")
    .orderBy("device")
    .execute();
  const devices = all.filter((name) => inScope(scope, name));
  const [first] = devices;
  if (!scope.user && !scope.device) return { results: [...new Set(devices.map(({ user }) => user))] };
  if (!first) return { error: `Cannot ${scope.device ? "lsscan" : "open"} requested directory` };
  if (!scope.device) return { results: devices.map(({ device }) => device) };
  return {
    results: (await monthFiles(db, first.id, until)).map((file) => `${folderOf("rec", first)}/${file}`),
  };
}

export async function kill(store: Store, name: DeviceName): Promise<object> {
  const path = folderOf("rec", name);
  const device = await findDevice(store.db, name);
  if (!device) return { path, status: "ERROR", error: "No such file or directory", reason: "cannot scandir" };
  const killed = await monthFiles(store.db, device.id, ALL_TIME.to);
  await deleteDevice(store, name);
  return { path, status: "OK", last: `${folderOf("last", name)}/${name.user}-${name.device}.json`, killed };
}
