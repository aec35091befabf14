import type { ColumnDefinitionBuilder, Generated, Kysely } from "kysely";

/** Times are Unix seconds. JSON is kept as text, so that it can be served without being parsed. */
export interface Tables {
  meta: { key: string; value: string };
  migrations: { feature: string; version: number };
  users: { name: string; password: string; key: string | null; admin: number };
  devices: {
    id: Generated<number>;
    user: string;
    device: string;
    last_seen: number;
    card: string | null;
    waypoints: string | null;
    configuration: string | null;
    battery_mv: number | null;
    backlog: number | null;
    lost: number | null;
    report_seconds: number | null;
  };
  /** OwnTracks messages and computed positions. Ids give the order of arrival and are never reused. */
  records: {
    id: Generated<number>;
    device_id: number;
    /** The message's own time where it has one that dates it, or else its arrival. */
    tst: number;
    received_at: number;
    kind: string;
    subtopic: string;
    /** Null unless the record is a point of the device's track. */
    lat: number | null;
    lon: number | null;
    acc: number | null;
    payload: string;
    /** The bytes that arrived, if they differ from `payload`. */
    raw: Uint8Array | null;
    source: string;
    scan_id: number | null;
  };
  /** Each device's newest point. `tst` is 0 while it has sent none with a time. */
  latest: {
    device_id: number;
    record_id: number | null;
    tst: number;
    topic: string;
    payload: string;
    source: string;
  };
  scans: {
    id: Generated<number>;
    /** Grows with each scan that is stored or upgraded. */
    seq: number;
    device_id: number;
    /** The device's own id for the scan. */
    number: number;
    log_id: number | null;
    tst: number | null;
    /** `tst`, or for an undated scan that of the scan before it. */
    sort_time: number;
    received_at: number;
    digest: string;
    scan: string;
  };
  /** Messages that could not be read. */
  rejects: {
    id: Generated<number>;
    received_at: number;
    user: string | null;
    topic: string;
    cause: string;
    payload: Uint8Array;
  };
  /** The embedded broker's retained messages. */
  retained: { topic: string; payload: Uint8Array };
  /** The sessions that instances hold at an outside broker. */
  sessions: { client_id: string };
}

/** The column types that the two databases spell differently. */
export interface ColumnTypes {
  id: "integer" | "bigint";
  /** Makes an `id` column a primary key that counts up and never repeats. */
  primaryId(column: ColumnDefinitionBuilder): ColumnDefinitionBuilder;
  blob: "blob" | "bytea";
}

export type Migration = (db: Kysely<Tables>, types: ColumnTypes) => Promise<unknown>;

const createDevices: Migration = async (db, types) => {
  await db.schema
    .createTable("meta")
    .addColumn("key", "text", (c) => c.primaryKey())
    .addColumn("value", "text", (c) => c.notNull())
    .execute();
  await db.schema
    .createTable("users")
    .addColumn("name", "text", (c) => c.primaryKey())
    .addColumn("password", "text", (c) => c.notNull())
    .addColumn("key", "text")
    .addColumn("admin", "integer", (c) => c.notNull())
    .execute();
  await db.schema
    .createTable("devices")
    .addColumn("id", types.id, types.primaryId)
    .addColumn("user", "text", (c) => c.notNull())
    .addColumn("device", "text", (c) => c.notNull())
    .addColumn("last_seen", "bigint", (c) => c.notNull())
    .addColumn("card", "text")
    .addColumn("waypoints", "text")
    .addColumn("configuration", "text")
    .addColumn("battery_mv", "bigint")
    .addColumn("backlog", "bigint")
    .addColumn("lost", "bigint")
    .addColumn("report_seconds", "bigint")
    .addUniqueConstraint("devices_name", ["user", "device"])
    .execute();
};

const createHistory: Migration = async (db, types) => {
  await db.schema
    .createTable("records")
    .addColumn("id", types.id, types.primaryId)
    .addColumn("device_id", "bigint", (c) => c.notNull())
    .addColumn("tst", "bigint", (c) => c.notNull())
    .addColumn("received_at", "bigint", (c) => c.notNull())
    .addColumn("kind", "text", (c) => c.notNull())
    .addColumn("subtopic", "text", (c) => c.notNull())
    .addColumn("lat", "double precision")
    .addColumn("lon", "double precision")
    .addColumn("acc", "double precision")
    .addColumn("payload", "text", (c) => c.notNull())
    .addColumn("raw", types.blob)
    .addColumn("source", "text", (c) => c.notNull())
    .addColumn("scan_id", "bigint")
    .execute();
  await db.schema.createIndex("records_time").on("records").columns(["device_id", "tst", "id"]).execute();
  await db.schema
    .createIndex("records_scan")
    .on("records")
    .column("scan_id")
    .where("scan_id", "is not", null)
    .execute();
  await db.schema
    .createTable("latest")
    .addColumn("device_id", types.id, (c) => c.primaryKey().references("devices.id").onDelete("cascade"))
    .addColumn("record_id", "bigint")
    .addColumn("tst", "bigint", (c) => c.notNull())
    .addColumn("topic", "text", (c) => c.notNull())
    .addColumn("payload", "text", (c) => c.notNull())
    .addColumn("source", "text", (c) => c.notNull())
    .execute();
};

const createScans: Migration = async (db, types) => {
  await db.schema
    .createTable("scans")
    .addColumn("id", types.id, types.primaryId)
    .addColumn("seq", "bigint", (c) => c.notNull().unique())
    .addColumn("device_id", "bigint", (c) => c.notNull().references("devices.id").onDelete("cascade"))
    .addColumn("number", "bigint", (c) => c.notNull())
    .addColumn("log_id", "bigint")
    .addColumn("tst", "bigint")
    .addColumn("sort_time", "bigint", (c) => c.notNull())
    .addColumn("received_at", "bigint", (c) => c.notNull())
    .addColumn("digest", "text", (c) => c.notNull())
    .addColumn("scan", "text", (c) => c.notNull())
    .execute();
  const byTime = ["device_id", "sort_time", "number", "id"];
  await db.schema.createIndex("scans_time").on("scans").columns(byTime).execute();
  await db.schema
    .createIndex("scans_number")
    .on("scans")
    .columns(["device_id", "number", "digest"])
    .execute();
};

const createMessaging: Migration = async (db, types) => {
  await db.schema
    .createTable("rejects")
    .addColumn("id", types.id, types.primaryId)
    .addColumn("received_at", "bigint", (c) => c.notNull())
    .addColumn("user", "text")
    .addColumn("topic", "text", (c) => c.notNull())
    .addColumn("cause", "text", (c) => c.notNull())
    .addColumn("payload", types.blob, (c) => c.notNull())
    .execute();
  await db.schema
    .createTable("retained")
    .addColumn("topic", "text", (c) => c.primaryKey())
    .addColumn("payload", types.blob, (c) => c.notNull())
    .execute();
  await db.schema
    .createTable("sessions")
    .addColumn("client_id", "text", (c) => c.primaryKey())
    .execute();
};

export const CORE_MIGRATIONS = [createDevices, createHistory, createScans, createMessaging];
