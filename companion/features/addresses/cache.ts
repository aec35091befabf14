import { numberOf, type Fields } from "../../core/base/message.ts";
import { OF_DEVICE } from "../../core/store/schema.ts";
import { among, insertRows, limitOf, prepared } from "../../core/store/statements.ts";
import type { Db, Transaction } from "../../core/store/store.ts";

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

const BASE_32 = "0123456789bcdefghjkmnpqrstuvwxyz";

/** Which of `2 ** bits` equal parts of a range around 0 holds a value. A border belongs to the part below it. */
function partOf(degrees: number, range: number, bits: number): number {
  return Math.max(Math.ceil((degrees * (1 << bits)) / range) + (1 << (bits - 1)) - 1, 0);
}

/** By arithmetic, because halving the ranges in turn would be a sixth of the cost of a long answer. */
function geohash(lat: number, lon: number, length: number): string {
  let [these, those] = [partOf(lon, 360, 30), partOf(lat, 180, 30)];
  let text = "";
  // The two give their bits in turn, and each character has five, so they swap roles.
  for (let n = 0; n < length; n++) {
    const [a, b] = [(these >> 27) & 7, (those >> 28) & 3];
    text += BASE_32[((a & 4) << 2) | ((b & 2) << 2) | ((a & 2) << 1) | ((b & 1) << 1) | (a & 1)];
    [these, those] = [those << 2, these << 3];
  }
  return text;
}

/** A position's geohash. A message's `_geoprec` overrides the precision; its sign does not matter here. */
export function cellOf(lat: number, lon: number, precision: number, geoprec?: unknown): string {
  const own = Math.trunc(Math.abs(numberOf(geoprec) ?? 0));
  return geohash(lat, lon, own >= 1 ? Math.min(own, MAX_PRECISION) : precision);
}

const anyAddress = prepared((db) => db.selectFrom("addresses").select("ghash").limit(limitOf(1)));
const inCells = prepared((db, $: { cells: string[] }) =>
  db
    .selectFrom("addresses")
    .selectAll()
    .where(among(db, "ghash", $.cells)),
);

export async function cachedAddresses(db: Db, cells: string[]): Promise<Map<string, CacheEntry>> {
  // Without a geocoder the cache is empty, and one look says so.
  if (cells.length > 1 && (await anyAddress(db, {})).length === 0) return new Map();
  const rows = await inCells(db, { cells: [...new Set(cells)] });
  return new Map(rows.map(({ ghash, entry }) => [ghash, JSON.parse(entry) as CacheEntry]));
}

/** Stores a cell's entry, or without one forgets the cell. */
export async function saveAddress({ db }: Transaction, ghash: string, found?: CacheEntry): Promise<void> {
  for (const table of ["address_queue", "addresses"] as const)
    await db.deleteFrom(table).where("ghash", "=", ghash).execute();
  if (found) await insertRows(db, "addresses", [{ ghash, entry: JSON.stringify(found) }]);
}
