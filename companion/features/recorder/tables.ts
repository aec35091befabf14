import type { Kysely } from "kysely";
import type { Db } from "../../core/store/store.ts";
import type { Migration } from "../../core/store/tables.ts";

type RecorderTables = {
  photos: { user: string; png: Uint8Array };
  /** Views that an app asked for. `view` is JSON in the shape of a configured view. */
  tours: { uuid: string; device_id: number; view: string };
};

export function recorderTables(db: Db): Kysely<RecorderTables> {
  return db as unknown as Kysely<RecorderTables>;
}

export const createRecorderTables: Migration = async (db, types) => {
  await db.schema
    .createTable("photos")
    .addColumn("user", "text", (c) => c.primaryKey())
    .addColumn("png", types.blob, (c) => c.notNull())
    .execute();
  await db.schema
    .createTable("tours")
    .addColumn("uuid", "text", (c) => c.primaryKey())
    .addColumn("device_id", types.id, (c) => c.notNull().references("devices.id").onDelete("cascade"))
    .addColumn("view", "text", (c) => c.notNull())
    .execute();
  await db.schema.createIndex("tours_by_device").on("tours").column("device_id").execute();
};
