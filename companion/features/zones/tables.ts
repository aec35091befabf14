import type { Generated } from "kysely";
import { OF_DEVICE } from "../../core/store/schema.ts";

declare module "../../core/store/tables.ts" {
  interface Tables {
    /** Each user's last good file. `spelling` is the user as its name has it; `modified` is in milliseconds. */
    zone_files: { user: string; spelling: string; text: string; digest: string; modified: number };
    /** A `ZoneState`, as JSON. */
    zone_standings: { device_id: number; standing: string };
    /** The last payload of each of a user's OwnZone topics, as JSON. */
    zone_topics: { user: string; payloads: string };
    /** `zone` is the name as JSON, because PostgreSQL's text cannot hold NUL. */
    zone_crossings: { id: Generated<number>; device_id: number; tst: number; zone: string; event: string };
  }
}

export const createZones = `
  create table zone_files (
    "user" text primary key, spelling text not null, text text not null, digest text not null,
    modified bigint not null);
  create table zone_standings (device_id integer primary key ${OF_DEVICE}, standing text not null);
  create table zone_topics ("user" text primary key, payloads text not null);
  create table zone_crossings (
    id integer primary key autoincrement, device_id bigint not null ${OF_DEVICE},
    tst bigint not null, zone text not null, event text not null);
  create index zone_crossings_time on zone_crossings (device_id, tst)`;
