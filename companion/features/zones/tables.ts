import type { Generated, Kysely } from "kysely";
import { chunks, type Cleanup, type Db } from "../../core/store/store.ts";
import { OF_DEVICE } from "../../core/store/schema.ts";
import type { Tables } from "../../core/store/tables.ts";
import type { ZoneState } from "./device-state.ts";

type ZoneTables = {
  /** Each user's last good file. `spelling` is the user as its name has it; `modified` is in milliseconds. */
  zone_files: { user: string; spelling: string; text: string; digest: string; modified: number };
  /** A `ZoneState`, as JSON. */
  zone_standings: { device_id: number; standing: string };
  /** The last payload of each of a user's OwnZone topics, as JSON. */
  zone_topics: { user: string; payloads: string };
  /** `zone` is the name as JSON, because PostgreSQL's text cannot hold NUL. */
  zone_crossings: { id: Generated<number>; device_id: number; tst: number; zone: string; event: string };
};

export function zonesDb(db: Db): Kysely<Tables & ZoneTables> {
  return db.withTables<ZoneTables>();
}

const createZones = `
  create table zone_files (
    "user" text primary key, spelling text not null, text text not null, digest text not null,
    modified bigint not null);
  create table zone_standings (device_id integer primary key ${OF_DEVICE}, standing text not null);
  create table zone_topics ("user" text primary key, payloads text not null);
  create table zone_crossings (
    id integer primary key autoincrement, device_id bigint not null ${OF_DEVICE},
    tst bigint not null, zone text not null, event text not null);
  create index zone_crossings_time on zone_crossings (device_id, tst)`;

export const MIGRATIONS = [createZones];

/** Zones whose newest fix was of one of these times are tried afresh, on the device's newest that is left. */
async function dropEvidence(db: Db, deviceId: number, times: Set<number>): Promise<void> {
  const standings = zonesDb(db).selectFrom("zone_standings").select("standing");
  const row = await standings.where("device_id", "=", deviceId).executeTakeFirst();
  if (!row) return;
  const standing = JSON.parse(row.standing) as ZoneState;
  const unfounded = standing.presences.filter(({ depth, tst }) => depth !== undefined && times.has(tst));
  if (unfounded.length === 0) return;
  for (const presence of unfounded) presence.digest = "";
  const change = zonesDb(db)
    .updateTable("zone_standings")
    .set({ standing: JSON.stringify(standing) });
  await change.where("device_id", "=", deviceId).execute();
}

export const cleanup: Cleanup = {
  async records(tx, device, deleted) {
    const crossings = zonesDb(tx.db).deleteFrom("zone_crossings").where("device_id", "=", device.id);
    for (const times of chunks(deleted.map(({ tst }) => tst))) {
      await crossings.where("tst", "in", times).execute();
    }
    await dropEvidence(tx.db, device.id, new Set(deleted.map(({ tst }) => tst)));
  },
  async expire(store, before) {
    if (before === undefined) return;
    await store.write(({ db }) =>
      zonesDb(db).deleteFrom("zone_crossings").where("tst", "<", before).execute(),
    );
  },
};
