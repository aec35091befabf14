import type { Kysely } from "kysely";
import type { Db } from "../../core/store/store.ts";
import { OF_DEVICE } from "../../core/store/schema.ts";

type RecorderTables = {
  photos: { user: string; png: Uint8Array };
  /** Views that an app asked for. `view` is JSON in the shape of a configured view. */
  tours: { uuid: string; device_id: number; view: string };
};

export function recorderTables(db: Db): Kysely<RecorderTables> {
  return db as unknown as Kysely<RecorderTables>;
}

export const createRecorderTables = `
  create table photos ("user" text primary key, png blob not null);
  create table tours (uuid text primary key, device_id bigint not null ${OF_DEVICE}, view text not null);
  create index tours_by_device on tours (device_id)`;
