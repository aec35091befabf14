/** Works one user's news into their devices' standings, within one transaction, and gathers what to announce. */
import type { DeviceName } from "../../core/base/names.ts";
import { NEWS_SECONDS, nowSeconds } from "../../core/base/time.ts";
import type { StoredRecord } from "../../core/store/events.ts";
import type { StoredScan } from "../../core/store/scan-rows.ts";
import { chunks, type Transaction } from "../../core/store/store.ts";
import { BLANK_STATE, zonesOf, type Household, type Member } from "./catalogue.ts";
import type { ZonesConfig } from "./config.ts";
import { chooseCurrent, observe, type Change, type Presence, type Sighting } from "./device-state.ts";
import type { Zone } from "./geojson.ts";
import { ownZoneTopics } from "./ownzone.ts";
import { fixSighting, lastFix, lastScan, newestScan, scanSighting } from "./sightings.ts";
import { zonesDb } from "./tables.ts";
import { withWaypoint } from "./waypoints.ts";

declare module "../../core/store/events.ts" {
  interface Events {
    /** A user's zones have changed, or which of them a device is in. */
    zones: { user: string };
    /** A device has crossed a boundary just now. */
    crossing: DeviceName & { zone: string; event: "enter" | "leave" };
  }
}

const MAX_SELF_REPORTED = 100;

export interface Transition extends DeviceName {
  presence: Presence;
  sighting: Sighting;
  rid?: string;
}

export interface Announcements {
  /** In order. No payload means that the topic has gone. */
  topics: { topic: string; payload?: string }[];
  transitions: Transition[];
}

export class Evaluation {
  readonly #tx: Transaction;
  readonly #household: Household;
  readonly #config: ZonesConfig;
  readonly #out: Announcements;
  readonly #crossings: { device_id: number; tst: number; zone: string; event: string }[] = [];
  readonly #newestScans = new Map<number, number>();
  #zones: Zone[] = [];
  #payloads = new Map<string, string>();
  #topicsChanged = false;

  constructor(tx: Transaction, household: Household, config: ZonesConfig, out: Announcements) {
    this.#tx = tx;
    this.#household = household;
    this.#config = config;
    this.#out = out;
  }

  async run(news: (StoredRecord | StoredScan)[]): Promise<void> {
    const { user, members } = this.#household;
    const topics = zonesDb(this.#tx.db).selectFrom("zone_topics").select("payloads").where("user", "=", user);
    const { payloads = "[]" } = (await topics.executeTakeFirst()) ?? {};
    this.#payloads = new Map(JSON.parse(payloads) as [string, string][]);
    await this.#adoptZones();
    const byId = new Map(members.map((member) => [member.id, member]));
    for (const item of news) {
      const member = byId.get(item.deviceId);
      if (!member) continue;
      if ("scan" in item) await this.#see(member, this.#zones, scanSighting(item.scan));
      else await this.#read(member, item);
    }
    await this.#save();
    this.#tx.emit("zones", { user });
  }

  async #read(member: Member, record: StoredRecord): Promise<void> {
    const { standing } = member;
    const { _type, desc } = record.message;
    if (_type === "waypoint") {
      standing.waypoints = withWaypoint(standing.waypoints, record.message);
      await this.#adoptZones();
    } else if (_type === "location") {
      await this.#see(member, this.#zones, fixSighting(record));
    } else if (this.#zones.some(({ name }) => name === desc)) {
      standing.selfReported = [...new Set(standing.selfReported).add(String(desc))].slice(-MAX_SELF_REPORTED);
    }
  }

  /** Leaves the zones that have gone, and tries new and changed ones on what each device reported last. */
  async #adoptZones(): Promise<void> {
    const { db } = this.#tx;
    this.#zones = zonesOf(this.#household);
    const names = new Set(this.#zones.map(({ name }) => name));
    for (const member of this.#household.members) {
      const { standing, id } = member;
      const gone = standing.presences.filter(({ name }) => !names.has(name));
      if (gone.length > 0) await this.#abandon(member, gone);
      const digests = new Map(standing.presences.map(({ name, digest }) => [name, digest]));
      const untried = this.#zones.filter(({ name, digest }) => digests.get(name) !== digest);
      if (untried.some(({ shape }) => shape)) await this.#see(member, untried, await lastFix(db, id));
      if (untried.some(({ print }) => print)) await this.#see(member, untried, await lastScan(db, id));
    }
    this.#updateTopics();
  }

  /** Home Assistant's OwnTracks integration ignores a device's positions until each `enter` has had its `leave`. */
  async #abandon(member: Member, gone: Presence[]): Promise<void> {
    const { standing } = member;
    const sighting = { ...(await lastFix(this.#tx.db, member.id)), tst: nowSeconds() };
    for (const presence of gone.filter(({ told }) => told)) {
      this.#transition(member, Object.assign(presence, { inside: false, told: false }), sighting);
    }
    chooseCurrent(standing);
    this.#updateTopics();
    standing.presences = standing.presences.filter((presence) => !gone.includes(presence));
  }

  async #see(member: Member, zones: Zone[], sighting: Sighting | undefined): Promise<void> {
    if (!sighting || (sighting.fix?.accuracy ?? 0) >= this.#config.maxAccuracy) return;
    const changes = observe(member.standing, zones, sighting, this.#config.hysteresis);
    for (const { presence, crossed } of changes) {
      if (!crossed) continue;
      const event = presence.inside ? "enter" : "leave";
      this.#crossings.push({
        device_id: member.id,
        tst: sighting.tst,
        zone: JSON.stringify(presence.name),
        event,
      });
    }
    if (changes.length > 0 && !(await this.#isLate(member, sighting)))
      this.#announce(member, changes, sighting);
  }

  /** Too old by the age filter, or part of a tracker's backlog that has more to come. */
  async #isLate({ id }: Member, { tst, fix }: Sighting): Promise<boolean> {
    const age = nowSeconds() - tst;
    if (age > this.#config.maxAge) return true;
    if (age <= NEWS_SECONDS || fix?.source === "device") return false;
    const { db } = this.#tx;
    if (!this.#newestScans.has(id)) {
      const row = await db.selectFrom("devices").select("backlog").where("id", "=", id).executeTakeFirst();
      this.#newestScans.set(id, row?.backlog ? Infinity : ((await newestScan(db, id))?.tst ?? 0));
    }
    return tst < this.#newestScans.get(id)!;
  }

  /** Tells of the crossings that this sighting made, and of where late ones have left the device. */
  #announce(member: Member, changes: Change[], sighting: Sighting): void {
    const { standing, user, device } = member;
    const before = [standing.current, standing.carriedAt];
    const news = changes.filter(({ presence, crossed }) => crossed || presence.told !== presence.inside);
    for (const { presence, crossed } of news.sort((a, b) => +a.presence.inside - +b.presence.inside)) {
      if (crossed || presence.inside || presence.told) this.#transition(member, presence, sighting);
      presence.told = presence.inside;
      if (nowSeconds() - (presence.crossedAt ?? 0) > NEWS_SECONDS) continue;
      this.#tx.emit("crossing", {
        user,
        device,
        zone: presence.name,
        event: presence.inside ? "enter" : "leave",
      });
    }
    if (news.length > 0) {
      standing.turn = 1 + Math.max(...this.#household.members.map((other) => other.standing.turn ?? 0));
    }
    if (sighting.fix?.source === "device") standing.carriedAt = nowSeconds();
    const margin = Math.max(sighting.fix?.accuracy ?? 0, this.#config.hysteresis);
    chooseCurrent(standing, news.length > 0 ? undefined : margin);
    if (news.length > 0 || standing.current !== before[0] || standing.carriedAt !== before[1])
      this.#updateTopics();
  }

  /** A phone that watches a zone itself would otherwise announce each crossing twice. */
  #transition({ user, device, standing }: Member, presence: Presence, sighting: Sighting): void {
    const zone = this.#zones.find(({ name }) => name === presence.name);
    const watched = standing.waypoints.some(({ desc }) => desc === presence.name);
    if (watched && standing.selfReported?.includes(presence.name)) return;
    this.#out.transitions.push({
      user,
      device,
      presence: { ...presence },
      sighting,
      rid: zone?.waypoint?.rid,
    });
  }

  #updateTopics(): void {
    const wanted = ownZoneTopics(this.#household, this.#config);
    for (const topic of new Set([...wanted.keys(), ...this.#payloads.keys()])) {
      const payload = wanted.get(topic);
      if (payload === this.#payloads.get(topic)) continue;
      this.#out.topics.push({ topic, payload });
      this.#topicsChanged = true;
    }
    this.#payloads = wanted;
  }

  async #save(): Promise<void> {
    const db = zonesDb(this.#tx.db);
    const { user, members } = this.#household;
    const standings = members
      .map(({ id, standing }) => ({ device_id: id, standing: JSON.stringify(standing) }))
      .filter(({ standing }, index) => standing !== (members[index]!.stored ?? BLANK_STATE));
    for (const rows of chunks(standings)) {
      await db
        .insertInto("zone_standings")
        .values(rows)
        .onConflict((conflict) =>
          conflict.column("device_id").doUpdateSet((eb) => ({ standing: eb.ref("excluded.standing") })),
        )
        .execute();
    }
    for (const rows of chunks(this.#crossings)) await db.insertInto("zone_crossings").values(rows).execute();
    if (!this.#topicsChanged) return;
    await db.deleteFrom("zone_topics").where("user", "=", user).execute();
    const payloads = JSON.stringify([...this.#payloads]);
    if (this.#payloads.size > 0) await db.insertInto("zone_topics").values({ user, payloads }).execute();
  }
}
