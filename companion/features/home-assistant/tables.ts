import type { Kysely } from "kysely";
import type { Db } from "../../core/store/store.ts";
import type { Migration, Tables } from "../../core/store/tables.ts";

type DiscoveryTables = {
  /** The topics that may hold a retained message, as JSON. A row outlives its device until they are cleared. */
  discovered: { user: string; device: string; topics: string };
};

export function discoveryDb(db: Db): Kysely<Tables & DiscoveryTables> {
  return db.withTables<DiscoveryTables>();
}

const createDiscovered: Migration = (db) =>
  db.schema
    .createTable("discovered")
    .addColumn("user", "text", (c) => c.notNull())
    .addColumn("device", "text", (c) => c.notNull())
    .addColumn("topics", "text", (c) => c.notNull())
    .addPrimaryKeyConstraint("discovered_name", ["user", "device"])
    .execute();

export const MIGRATIONS = [createDiscovered];
