/**
 * Each access point that a device has heard is stored once. What it heard at one time is then, for each, the step from
 * the previous one's id as a signed base-128 number, and the signal's strength in a byte.
 */
import { setImmediate as breathe } from "node:timers/promises";
import { sql, type Selectable } from "kysely";
import { authCode, authName, ssidFields, type AccessPoint } from "../../../protocol/scan.ts";
import { among, insertRows, prepared } from "./statements.ts";
import type { Db, Store } from "./store.ts";
import type { Tables } from "./tables.ts";

type Row = Selectable<Tables["access_points"]>;

/** The 48 bits of a MAC address with colons. An import spends a tenth of its time here if this makes strings. */
export function addressNumber(bssid: string): number {
  let number = 0;
  for (let at = 0; at < bssid.length; at++) {
    const code = bssid.charCodeAt(at);
    if (at % 3 !== 2) number = 16 * number + (code & 15) + 9 * (code >> 6);
  }
  return number;
}

export function addressText(number: number): string {
  return number.toString(16).toUpperCase().padStart(12, "0").replace(/..\B/g, "$&:");
}

function describe({ bssid, ssid, channel, auth }: Row): AccessPoint {
  const name = ssid.startsWith('"')
    ? { ssid: JSON.parse(ssid) as string }
    : ssidFields(Buffer.from(ssid, "hex"));
  return Object.assign(name, { bssid: addressText(bssid), rssi: 0, channel, auth: authName(auth) });
}

const identity = (ap: AccessPoint): string => `${ap.bssid}${ap.channel}${ap.auth} ${ap.ssid_hex} ${ap.ssid}`;

const withAddresses = prepared((db, $: { deviceId: number; addresses: number[] }) =>
  db
    .selectFrom("access_points")
    .selectAll()
    .where("device_id", "=", $.deviceId)
    .where(among(db, "bssid", $.addresses)),
);
const withIds = prepared((db, $: { ids: number[] }) =>
  db
    .selectFrom("access_points")
    .selectAll()
    .where(among(db, "id", $.ids)),
);

/** The ids of these access points, which are by `identity`. Those that are new are stored. */
async function idsOf(db: Db, deviceId: number, aps: Map<string, AccessPoint>): Promise<Map<string, number>> {
  const addresses = [...aps.values()].map(({ bssid }) => addressNumber(bssid));
  const ids = new Map<string, number>();
  const note = (rows: Row[]): void => rows.forEach((row) => ids.set(identity(describe(row)), row.id));
  note(await withAddresses(db, { deviceId, addresses }));
  const added = [...aps]
    .filter(([key]) => !ids.has(key))
    .map(([, { bssid, ssid, ssid_hex, channel, auth }]) => ({
      device_id: deviceId,
      bssid: addressNumber(bssid),
      ssid: ssid_hex ?? JSON.stringify(ssid),
      channel,
      auth: authCode(auth),
    }));
  note(await insertRows<"access_points", Row>(db, "access_points", added, "returning *"));
  return ids;
}

/** Inside a write. */
export async function packHeard(
  db: Db,
  deviceId: number,
  heard: { aps: AccessPoint[] }[],
): Promise<Buffer[]> {
  const lists = heard.map(({ aps }) => aps);
  const all = new Map<string, AccessPoint>();
  const keys = lists.map((aps) => aps.map(identity));
  lists.forEach((aps, list) => aps.forEach((ap, n) => all.set(keys[list]![n]!, ap)));
  const ids = await idsOf(db, deviceId, all);
  return lists.map((aps, list) => {
    const bytes: number[] = [];
    let previous = 0;
    aps.forEach(({ rssi }, n) => {
      const id = ids.get(keys[list]![n]!)!;
      let rest = id < previous ? 2 * (previous - id) - 1 : 2 * (id - previous);
      for (; rest >= 128; rest = Math.floor(rest / 128)) bytes.push(128 + (rest % 128));
      bytes.push(rest, rssi);
      previous = id;
    });
    return Buffer.from(bytes);
  });
}

function eachSignal(heard: Uint8Array, visit: (id: number, rssi: number) => void): void {
  for (let at = 0, id = 0; at < heard.length;) {
    let [step, scale] = [0, 1];
    for (; heard[at]! >= 128; scale *= 128) step += (heard[at++]! - 128) * scale;
    step += heard[at++]! * scale;
    id += step % 2 ? -(step + 1) / 2 : step / 2;
    visit(id, (heard[at++]! << 24) >> 24);
  }
}

/** An access point that retention has deleted is left out. */
export async function unpackHeard(db: Db, lists: Uint8Array[]): Promise<AccessPoint[][]> {
  const ids = new Set<number>();
  for (const heard of lists) eachSignal(heard, (id) => ids.add(id));
  const rows = ids.size > 0 ? await withIds(db, { ids: [...ids] }) : [];
  const known = new Map(rows.map((row) => [row.id, describe(row)]));
  return lists.map((heard) => {
    const aps: AccessPoint[] = [];
    eachSignal(heard, (id, rssi) => known.has(id) && aps.push({ ...known.get(id)!, rssi }));
    return aps;
  });
}

const heardAfter = prepared((db, $: { id: number }) =>
  db.selectFrom("scans").select(["id", "heard"]).where("id", ">", $.id).orderBy("id").limit(sql.lit(2000)),
);

/** Deletes the access points that no scan has heard. The scans are read first, so that the write is short. */
export async function deleteUnheard(store: Store): Promise<void> {
  const all = await store.db.selectFrom("access_points").select("id").execute();
  const unheard = new Set(all.map(({ id }) => id));
  let id = 0;
  async function readOn(db: Db): Promise<void> {
    for (let rows; (rows = await heardAfter(db, { id })).length > 0; await breathe()) {
      for (const { heard } of rows) eachSignal(heard, (ap) => unheard.delete(ap));
      id = rows.at(-1)!.id;
    }
  }
  await readOn(store.db);
  if (unheard.size === 0) return;
  await store.write(async ({ db }) => {
    await readOn(db);
    const ids = [...unheard];
    await db
      .deleteFrom("access_points")
      .where(among(db, "id", ids))
      .execute();
  });
}
