import type { Kysely } from "kysely";
import type { Db } from "../../core/store/store.ts";
import type { Tables } from "../../core/store/tables.ts";

type DiscoveryTables = {
  /** The topics that may hold a retained message, as JSON. A row outlives its device until they are cleared. */
  discovered: { user: string; device: string; topics: string };
};

export function discoveryDb(db: Db): Kysely<Tables & DiscoveryTables> {
  return db.withTables<DiscoveryTables>();
}

const createDiscovered = `
  create table discovered (
    "user" text not null, device text not null, topics text not null,
    constraint discovered_name primary key ("user", device))`;

export const MIGRATIONS = [createDiscovered];
