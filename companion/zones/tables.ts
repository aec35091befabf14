import type { Generated, Kysely } from "kysely";
import type { Migration } from "../store/migrate.ts";
import type { Cleanup, Db } from "../store/store.ts";
import { chunks } from "../store/store.ts";
import type { Tables } from "../store/tables.ts";

type ZoneTables = {
  /** Each user's last good file. `spelling` is the user as its name has it; `modified` is in milliseconds. */
  zone_files: { user: string; spelling: string; text: string; digest: string; modified: number };
  /** A `Standing`, as JSON. */
  zone_standings: { device_id: number; standing: string };
  /** The last payload of each of a user's OwnZone topics, as JSON. */
  zone_topics: { user: string; payloads: string };
  /** `zone` is the name as JSON, because PostgreSQL's text cannot hold NUL. */
  zone_crossings: { id: Generated<number>; device_id: number; tst: number; zone: string; event: string };
};

export function zonesDb(db: Db): Kysely<Tables & ZoneTables> {
  return db.withTables<ZoneTables>();
}

const createZones: Migration = async ({ schema }, types) => {
  await schema
    .createTable("zone_files")
    .addColumn("user", "text", (c) => c.primaryKey())
    .addColumn("spelling", "text", (c) => c.notNull())
    .addColumn("text", "text", (c) => c.notNull())
    .addColumn("digest", "text", (c) => c.notNull())
    .addColumn("modified", "bigint", (c) => c.notNull())
    .execute();
  await schema
    .createTable("zone_standings")
    .addColumn("device_id", types.id, (c) => c.primaryKey().references("devices.id").onDelete("cascade"))
    .addColumn("standing", "text", (c) => c.notNull())
    .execute();
  await schema
    .createTable("zone_topics")
    .addColumn("user", "text", (c) => c.primaryKey())
    .addColumn("payloads", "text", (c) => c.notNull())
    .execute();
  await schema
    .createTable("zone_crossings")
    .addColumn("id", types.id, types.primaryId)
    .addColumn("device_id", "bigint", (c) => c.notNull().references("devices.id").onDelete("cascade"))
    .addColumn("tst", "bigint", (c) => c.notNull())
    .addColumn("zone", "text", (c) => c.notNull())
    .addColumn("event", "text", (c) => c.notNull())
    .execute();
  await schema
    .createIndex("zone_crossings_time")
    .on("zone_crossings")
    .columns(["device_id", "tst"])
    .execute();
};

export const MIGRATIONS = [createZones];

export const cleanup: Cleanup = {
  async records(tx, device, deleted) {
    const crossings = zonesDb(tx.db).deleteFrom("zone_crossings").where("device_id", "=", device.id);
    for (const times of chunks(deleted.map(({ tst }) => tst))) {
      await crossings.where("tst", "in", times).execute();
    }
  },
  async expire(store, before) {
    if (before === undefined) return;
    await store.write(({ db }) =>
      zonesDb(db).deleteFrom("zone_crossings").where("tst", "<", before).execute(),
    );
  },
};
