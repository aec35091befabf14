import ngeohash from "ngeohash";
import { numberOf, type Fields } from "../../core/base/message.ts";
import { chunks, type Db, type Transaction } from "../../core/store/store.ts";
import { OF_DEVICE } from "../../core/store/schema.ts";

/** As in the Recorder's cache: `cc`, `addr`, `locality`, and in `tst` when it was looked up. */
export type CacheEntry = Record<string, unknown>;

declare module "../../core/store/tables.ts" {
  interface Tables {
    addresses: { ghash: string; entry: string };
    /** Cells that still need a look-up, each with the position that asked for it. */
    address_queue: {
      ghash: string;
      device_id: number;
      tst: number;
      lat: number;
      lon: number;
      attempts: number;
      due: number;
    };
  }
}

export const MAX_PRECISION = 12;

export const createAddressTables = `
  create table addresses (ghash text primary key, entry text not null);
  create table address_queue (
    ghash text primary key, device_id bigint not null ${OF_DEVICE}, tst bigint not null,
    lat double precision not null, lon double precision not null, attempts integer not null, due bigint not null);
  create index address_queue_by_turn on address_queue (due, tst desc);
  create index address_queue_by_device on address_queue (device_id)`;

/** Only these types have had their coordinates checked. */
export function isPlaced(message: Fields): message is Fields & { lat: number; lon: number } {
  const { _type, lat, lon } = message;
  const checked = _type === "location" || _type === "transition" || _type === "waypoint";
  return checked && typeof lat === "number" && typeof lon === "number";
}

/** A position's geohash. A message's `_geoprec` overrides the precision; its sign does not matter here. */
export function cellOf(lat: number, lon: number, precision: number, geoprec?: unknown): string {
  const own = Math.trunc(Math.abs(numberOf(geoprec) ?? 0));
  return ngeohash.encode(lat, lon, own >= 1 ? Math.min(own, MAX_PRECISION) : precision);
}

export async function cachedAddresses(db: Db, cells: string[]): Promise<Map<string, CacheEntry>> {
  const entries = new Map<string, CacheEntry>();
  const all = db.selectFrom("addresses").selectAll();
  // Without a geocoder the cache is empty, and one look says so.
  if (cells.length > 1 && !(await all.limit(1).executeTakeFirst())) return entries;
  for (const chunk of chunks([...new Set(cells)])) {
    for (const { ghash, entry } of await all.where("ghash", "in", chunk).execute()) {
      entries.set(ghash, JSON.parse(entry) as CacheEntry);
    }
  }
  return entries;
}

/** Stores a cell's entry, or without one forgets the cell. */
export async function saveAddress(
  tx: Transaction,
  ghash: string,
  found: CacheEntry | undefined,
): Promise<void> {
  const { db } = tx;
  await db.deleteFrom("address_queue").where("ghash", "=", ghash).execute();
  await db.deleteFrom("addresses").where("ghash", "=", ghash).execute();
  if (found)
    await db
      .insertInto("addresses")
      .values({ ghash, entry: JSON.stringify(found) })
      .execute();
}
