import { sql, type Generated } from "kysely";
import { parseScan, type AccessPoint } from "../../../protocol/scan.ts";
import { fingerprintOf, type Fingerprint } from "../../../protocol/stays.ts";
import { addressNumber, addressText, packHeard } from "../../core/store/access-points.ts";
import { rebuildTable, runSql, type Migration } from "../../core/store/migrate.ts";
import { OF_DEVICE } from "../../core/store/schema.ts";
import type { Source } from "./position.ts";

/** Flags are 0 or 1. Addresses that are keys are the MAC's 48 bits as a number. */
declare module "../../core/store/tables.ts" {
  interface Tables {
    /** The radio map. */
    fingerprints: {
      /** A hash of owner and place, so that a spot holds a bounded number of fingerprints. */
      id: number;
      /** The user whose observation it is; empty if it is shared. */
      owner: string;
      source: Source | "survey";
      device_id: number | null;
      scan_id: number | null;
      tst: number;
      lat: number;
      lng: number;
      accuracy: number;
      /** Such as `10:20:30:AA:00:01-61 10:20:30:AA:00:02-80`. */
      signals: string;
    };
    /** The fingerprints in which each access point was heard. */
    sightings: {
      bssid: number;
      tst: number;
      fingerprint_id: number;
      owner: string;
      /** The weight of this signal, and of all in the fingerprint. */
      strength: number;
      total: number;
    };
    /** Hashes of the positions that `/v1/geolocate` gave, which may come back as a scan's location. */
    own_answers: { id: number; tst: number };
    /** A run of scans that one device took at one spot, however short. */
    stays: {
      id: Generated<number>;
      device_id: number;
      started: number;
      ended: number;
      scans: number;
      /** The average weight of each address, as `packPrint` gives it. */
      print: Uint8Array | null;
      /** The access points of its fullest scan, as `packHeard` gives them. */
      aps: Uint8Array;
      lat: number | null;
      lng: number | null;
      accuracy: number | null;
      /** Null while it is unknown. Coordinates without a source were refused as an impossible jump. */
      source: Source | null;
      expires: number | null;
      /** The map has learned something about it. */
      retry: Generated<number>;
      /** It waits for the provider. */
      queued: Generated<number>;
      asked_at: number | null;
    };
    /** The access points of unknown stays. */
    wanted: { bssid: number; stay_id: number };
    /** One row for each scan that has been worked on. */
    placements: {
      scan_id: number;
      seq: number;
      stay_id: number | null;
      /** Its position in the history has to be written again. */
      stale: number;
      /** Someone deleted its position, which must not come back. */
      hidden: Generated<number>;
      /** When the coordinates from Google in the scan or its position have to go. */
      expires: number | null;
    };
  }
}

/** A literal, because a partial index does not serve a comparison with a parameter. */
export const SET = sql.lit(1);
/** A literal, because SQLite plans a query anew each time that its limit is bound. */
export const ONE_ROW = sql.lit(1);

/** Six bytes for each address and two for its weight. */
function printBytes(print: Fingerprint): Buffer {
  const bytes = Buffer.alloc(8 * print.size);
  let at = 0;
  for (const [bssid, weight] of print)
    at = bytes.writeUInt16BE(Math.ceil(weight), bytes.writeUIntBE(addressNumber(bssid), at, 6));
  return bytes;
}

/** Null for the print of `aps`, which most stays of a trip have. */
export function packPrint(print: Fingerprint, aps: AccessPoint[]): Buffer | null {
  const bytes = printBytes(print);
  return bytes.equals(printBytes(fingerprintOf(aps))) ? null : bytes;
}

export function unpackPrint(packed: Uint8Array | null, aps: AccessPoint[]): Fingerprint {
  if (!packed) return fingerprintOf(aps);
  const [bytes, print] = [Buffer.from(packed), new Map<string, number>()];
  for (let at = 0; at < bytes.length; at += 8)
    print.set(addressText(bytes.readUIntBE(at, 6)), bytes.readUInt16BE(at + 6));
  return print;
}

const createRadioMap = `
  create table fingerprints (
    id integer primary key, owner text not null, source text not null, device_id bigint, scan_id bigint,
    tst bigint not null, lat double precision not null, lng double precision not null,
    accuracy double precision not null, signals text not null);
  create index fingerprints_device_id on fingerprints (device_id) where device_id is not null;
  create index fingerprints_scan_id on fingerprints (scan_id) where scan_id is not null;
  create table sightings (
    bssid bigint not null, tst bigint not null, fingerprint_id bigint not null, owner text not null,
    strength integer not null, total integer not null,
    constraint sightings_key primary key (bssid, tst, fingerprint_id)) without rowid;
  create table own_answers (id integer primary key, tst bigint not null)`;

// The next migration gives `stays` its columns.
const createStays = `
  create table stays (id integer primary key autoincrement);
  create table wanted (
    stay_id bigint not null references stays (id) on delete cascade, bssid bigint not null,
    constraint wanted_key primary key (stay_id, bssid));
  create index wanted_bssid on wanted (bssid);
  create table placements (
    scan_id integer primary key references scans (id) on delete cascade, seq bigint not null,
    stay_id bigint references stays (id) on delete set null,
    stale integer not null, hidden integer not null default 0, expires bigint);
  create index placements_stay on placements (stay_id);
  create index placements_stale on placements (scan_id) where stale = 1;
  create index placements_expires on placements (expires) where expires is not null`;

type OldStay = { id: number; device_id: number; print: string; aps: string };

/** A stay whose texts cannot be read keeps its time and position. */
function readOldStay(row: OldStay): { aps: AccessPoint[]; print: Buffer | null } {
  try {
    const { aps } = parseScan({ id: 0, timestamp: 0, aps: JSON.parse(row.aps) });
    return {
      aps,
      print: packPrint(new Map(Object.entries(JSON.parse(row.print) as Record<string, number>)), aps),
    };
  } catch {
    return { aps: [], print: null };
  }
}

const packStays: Migration = async (db, log) => {
  const columns = `
    id integer primary key autoincrement, device_id bigint not null ${OF_DEVICE},
    started bigint not null, ended bigint not null, scans integer not null, print blob, aps blob not null,
    lat double precision, lng double precision, accuracy double precision, source text, expires bigint,
    retry integer not null default 0, queued integer not null default 0, asked_at bigint`;
  await rebuildTable<OldStay>(db, log, "stays", columns, async (rows, deviceId) => {
    const stays = rows.map(readOldStay);
    const heard = await packHeard(db, deviceId, stays);
    return rows.map((row, n) => ({ ...row, print: stays[n]!.print, aps: heard[n] }));
  });
  await runSql(
    db,
    `create index stays_started on stays (device_id, started);
    create index stays_ended on stays (device_id, ended);
    create index stays_retry on stays (ended) where retry = 1;
    create index stays_queued on stays (ended) where queued = 1;
    create index stays_expires on stays (expires) where expires is not null;
    create index stays_asked_at on stays (asked_at) where asked_at is not null`,
  );
};

export const MIGRATIONS = [createRadioMap, createStays, packStays];
