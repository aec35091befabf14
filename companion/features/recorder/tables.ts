import { OF_DEVICE } from "../../core/store/schema.ts";

declare module "../../core/store/tables.ts" {
  interface Tables {
    photos: { user: string; png: Uint8Array };
    /** Views that an app asked for. `view` is JSON in the shape of a configured view. */
    tours: { uuid: string; device_id: number; view: string };
  }
}

export const createRecorderTables = `
  create table photos ("user" text primary key, png blob not null);
  create table tours (uuid text primary key, device_id bigint not null ${OF_DEVICE}, view text not null);
  create index tours_by_device on tours (device_id)`;
