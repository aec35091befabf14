import { sql, type Generated, type Kysely } from "kysely";
import type { Db } from "../../core/store/store.ts";
import type { Migration, Tables } from "../../core/store/tables.ts";
import type { Source } from "./position.ts";

/** Flags are 0 or 1. Addresses that are keys are the MAC's 48 bits as a number. */
export type LocateTables = {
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
    /** JSON: the average weight of each address. */
    print: string;
    /** JSON: the access points of its fullest scan. */
    aps: string;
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
};

type LocateDb = Kysely<Tables & LocateTables>;

export function locateDb(db: Db): LocateDb {
  return db as unknown as LocateDb;
}

/** A literal, because a partial index does not serve a comparison with a parameter. */
export const SET = sql.lit(1);
/** A literal, because SQLite plans a query anew each time that its limit is bound. */
export const ONE_ROW = sql.lit(1);

async function indexWhereSet(db: Db, table: string, column: string, flag: string): Promise<void> {
  const index = db.schema.createIndex(`${table}_${flag}`).on(table).column(column);
  await index.where(sql.ref(flag), "=", SET).execute();
}

async function indexWherePresent(db: Db, table: string, column: string): Promise<void> {
  const index = db.schema.createIndex(`${table}_${column}`).on(table).column(column);
  await index.where(sql.ref(column), "is not", null).execute();
}

const createRadioMap: Migration = async (db, types) => {
  await db.schema
    .createTable("fingerprints")
    .addColumn("id", types.id, (c) => c.primaryKey())
    .addColumn("owner", "text", (c) => c.notNull())
    .addColumn("source", "text", (c) => c.notNull())
    .addColumn("device_id", "bigint")
    .addColumn("scan_id", "bigint")
    .addColumn("tst", "bigint", (c) => c.notNull())
    .addColumn("lat", "double precision", (c) => c.notNull())
    .addColumn("lng", "double precision", (c) => c.notNull())
    .addColumn("accuracy", "double precision", (c) => c.notNull())
    .addColumn("signals", "text", (c) => c.notNull())
    .execute();
  await indexWherePresent(db, "fingerprints", "device_id");
  await indexWherePresent(db, "fingerprints", "scan_id");
  const sqlite = types.blob === "blob";
  await db.schema
    .createTable("sightings")
    .addColumn("bssid", "bigint", (c) => c.notNull())
    .addColumn("tst", "bigint", (c) => c.notNull())
    .addColumn("fingerprint_id", "bigint", (c) => c.notNull())
    .addColumn("owner", "text", (c) => c.notNull())
    .addColumn("strength", "integer", (c) => c.notNull())
    .addColumn("total", "integer", (c) => c.notNull())
    .addPrimaryKeyConstraint("sightings_key", ["bssid", "tst", "fingerprint_id"])
    .modifyEnd(sql.raw(sqlite ? "without rowid" : ""))
    .execute();
  await db.schema
    .createTable("own_answers")
    .addColumn("id", types.id, (c) => c.primaryKey())
    .addColumn("tst", "bigint", (c) => c.notNull())
    .execute();
};

const createStays: Migration = async (db, types) => {
  await db.schema
    .createTable("stays")
    .addColumn("id", types.id, types.primaryId)
    .addColumn("device_id", "bigint", (c) => c.notNull().references("devices.id").onDelete("cascade"))
    .addColumn("started", "bigint", (c) => c.notNull())
    .addColumn("ended", "bigint", (c) => c.notNull())
    .addColumn("scans", "integer", (c) => c.notNull())
    .addColumn("print", "text", (c) => c.notNull())
    .addColumn("aps", "text", (c) => c.notNull())
    .addColumn("lat", "double precision")
    .addColumn("lng", "double precision")
    .addColumn("accuracy", "double precision")
    .addColumn("source", "text")
    .addColumn("expires", "bigint")
    .addColumn("retry", "integer", (c) => c.notNull().defaultTo(0))
    .addColumn("queued", "integer", (c) => c.notNull().defaultTo(0))
    .addColumn("asked_at", "bigint")
    .execute();
  await db.schema.createIndex("stays_started").on("stays").columns(["device_id", "started", "id"]).execute();
  await db.schema.createIndex("stays_ended").on("stays").columns(["device_id", "ended", "id"]).execute();
  await indexWhereSet(db, "stays", "ended", "retry");
  await indexWhereSet(db, "stays", "ended", "queued");
  await indexWherePresent(db, "stays", "expires");
  await indexWherePresent(db, "stays", "asked_at");
  await db.schema
    .createTable("wanted")
    .addColumn("stay_id", "bigint", (c) => c.notNull().references("stays.id").onDelete("cascade"))
    .addColumn("bssid", "bigint", (c) => c.notNull())
    .addPrimaryKeyConstraint("wanted_key", ["stay_id", "bssid"])
    .execute();
  await db.schema.createIndex("wanted_bssid").on("wanted").column("bssid").execute();
  await db.schema
    .createTable("placements")
    .addColumn("scan_id", types.id, (c) => c.primaryKey().references("scans.id").onDelete("cascade"))
    .addColumn("seq", "bigint", (c) => c.notNull())
    .addColumn("stay_id", "bigint", (c) => c.references("stays.id").onDelete("set null"))
    .addColumn("stale", "integer", (c) => c.notNull())
    .addColumn("hidden", "integer", (c) => c.notNull().defaultTo(0))
    .addColumn("expires", "bigint")
    .execute();
  await db.schema.createIndex("placements_stay").on("placements").column("stay_id").execute();
  await indexWhereSet(db, "placements", "scan_id", "stale");
  await indexWherePresent(db, "placements", "expires");
};

export const MIGRATIONS = [createRadioMap, createStays];
