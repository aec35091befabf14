/** Works one user's news into their devices' states, within one transaction, and gathers what to announce. */
import type { DeviceName } from "../../core/base/names.ts";
import { believedTime, isNews, nowSeconds } from "../../core/base/time.ts";
import { cursorOf, type Report } from "../../core/cluster/follow.ts";
import type { StoredScan } from "../../core/store/scan-rows.ts";
import { insertRows, prepared, replacing } from "../../core/store/statements.ts";
import { groupBy, type Transaction } from "../../core/store/store.ts";
import { believedScan, scansUntil } from "../../core/timeline/history.ts";
import type { Announcements } from "./announcements.ts";
import { BLANK_STATE, zonesOf, type Household, type Member } from "./catalogue.ts";
import type { ZonesConfig } from "./config.ts";
import {
  chooseCurrent,
  fixSighting,
  observe,
  scanSighting,
  type Change,
  type Presence,
  type Sighting,
} from "./device-state.ts";
import type { Zone } from "./geojson.ts";
import { addCrossing, recountCrossings } from "./late-crossings.ts";
import { ownZoneTopics } from "./ownzone.ts";
import { regionName, withWaypoint } from "./waypoints.ts";

declare module "../../core/store/events.ts" {
  interface Events {
    /** A user's zones have changed, or which of them a device is in. */
    zones: { user: string };
    /** A device has crossed a boundary just now. */
    crossing: DeviceName & { zone: string; event: "enter" | "leave" };
  }
}

const MAX_SELF_REPORTED = 100;

export type News = Report | StoredScan;

const storedTopics = prepared((db, $: { user: string }) =>
  db.selectFrom("zone_topics").select("payloads").where("user", "=", $.user),
);
const REPLACING = replacing("device_id", ["standing"]);

const newestOf = ({ lastScan, position }: Member, wifi: boolean): number =>
  believedTime((wifi ? lastScan : position?.tst) ?? 0, nowSeconds());

export class Evaluation {
  readonly #out: Announcements = { topics: [], transitions: [] };
  #zones: Zone[] = [];
  #payloads = new Map<string, string>();

  constructor(
    private readonly tx: Transaction,
    private readonly household: Household,
    private readonly config: ZonesConfig,
  ) {}

  /** `news` are all records or all scans. */
  async run(news: News[]): Promise<Announcements> {
    const { user, members } = this.household;
    const [{ payloads = "[]" } = {}] = await storedTopics(this.tx.db, { user });
    this.#payloads = new Map(JSON.parse(payloads) as [string, string][]);
    await this.#adoptZones();
    const byId = new Map(members.map((member) => [member.id, member]));
    const late: { member: Member; tst: number }[] = [];
    const wifi = news.some((item) => "scan" in item);
    for (const item of wifi && !this.#zones.some(({ print }) => print) ? [] : news) {
      const member = byId.get(item.deviceId);
      const sighting =
        member && ("scan" in item ? scanSighting(believedScan(item)) : await this.#read(member, item));
      if (!sighting) continue;
      if (!this.#isOvertaken(member, sighting)) await this.#see(member, this.#zones, sighting);
      else late.push({ member, tst: sighting.tst });
    }
    for (const [member, reports] of groupBy(late, ({ member }) => member)) {
      const times = reports.map(({ tst }) => tst);
      const zones = this.#zones.filter(({ print }) => !!print === wifi);
      const history = { deviceId: member.id, zones, times, newest: newestOf(member, wifi) };
      await recountCrossings(this.tx.db, history, this.config);
    }
    await this.#save();
    this.tx.emit("zones", { user });
    return this.#out;
  }

  async #read({ state }: Member, { facts, tst, receivedAt, source }: Report): Promise<Sighting | undefined> {
    const [{ _type }, desc] = [facts, regionName(facts.desc ?? "")];
    if (_type === "location") return fixSighting(believedTime(tst, receivedAt), source, facts);
    if (_type === "waypoint") {
      state.waypoints = withWaypoint(state.waypoints, facts);
      await this.#adoptZones();
    } else if (this.#zones.some(({ name }) => name === desc)) {
      state.selfReported = [...new Set(state.selfReported).add(desc)].slice(-MAX_SELF_REPORTED);
    }
    return undefined;
  }

  /** A time beyond the device's newest report has since been found wrong, and overtakes nothing. */
  #isOvertaken(member: Member, { tst, heard }: Sighting): boolean {
    const newest = newestOf(member, !!heard);
    return member.state.presences.some(
      (held) => (held.depth === undefined) === !!heard && tst < held.tst && held.tst <= newest,
    );
  }

  /** A device's newest position or scan, unless that has yet to be seen in its turn. */
  async #last({ id, position }: Member, feed: "records" | "scans"): Promise<Sighting | undefined> {
    const { db } = this.tx;
    const seen = await cursorOf(db, feed, "zones");
    if (feed === "records")
      return position && (position.recordId ?? 0) <= seen
        ? fixSighting(position.tst, position.source, position.facts)
        : undefined;
    const [last] = await scansUntil(db, id, { limit: 1 });
    return last && last.seq <= seen ? scanSighting(last.scan) : undefined;
  }

  /** Leaves the zones that have gone, and tries new and changed ones on what each device reported last. */
  async #adoptZones(): Promise<void> {
    this.#zones = zonesOf(this.household);
    const names = new Set(this.#zones.map(({ name }) => name));
    for (const member of this.household.members) {
      const { state } = member;
      const gone = state.presences.filter(({ name }) => !names.has(name));
      if (gone.length > 0) await this.#abandon(member, gone);
      const digests = new Map(state.presences.map(({ name, digest }) => [name, digest]));
      const untried = this.#zones.filter(({ name, digest }) => digests.get(name) !== digest);
      if (member.position && untried.some(({ shape }) => shape))
        await this.#see(member, untried, await this.#last(member, "records"));
      if (member.lastScan && untried.some(({ print }) => print))
        await this.#see(member, untried, await this.#last(member, "scans"));
    }
    this.#updateTopics();
  }

  /** Home Assistant's OwnTracks integration ignores a device's positions until each `enter` has had its `leave`. */
  async #abandon(member: Member, gone: Presence[]): Promise<void> {
    const { state } = member;
    const sighting = { ...(await this.#last(member, "records")), tst: nowSeconds() };
    for (const presence of gone.filter(({ told }) => told)) {
      this.#transition(member, Object.assign(presence, { inside: false, told: false }), sighting);
    }
    chooseCurrent(state);
    this.#updateTopics();
    state.presences = state.presences.filter((presence) => !gone.includes(presence));
  }

  async #see(member: Member, zones: Zone[], sighting: Sighting | undefined): Promise<void> {
    if (!sighting || (sighting.fix?.accuracy ?? 0) >= this.config.maxAccuracy) return;
    const { tst, fix } = sighting;
    const changes = observe(member.state, zones, sighting, this.config.hysteresis);
    for (const { presence, crossed } of changes)
      if (crossed) await addCrossing(this.tx.db, member.id, tst, presence.name, presence.inside);
    const midBacklog =
      !isNews(tst) && fix?.source !== "device" && (!!member.backlog || tst < (member.lastScan ?? 0));
    if (changes.length > 0 && !midBacklog && nowSeconds() - tst <= this.config.maxAge)
      this.#announce(member, changes, sighting);
  }

  /** Tells of the crossings that this sighting made, and of where late ones have left the device. */
  #announce(member: Member, changes: Change[], sighting: Sighting): void {
    const { state, user, device } = member;
    const before = [state.current, state.carriedAt];
    const news = changes.filter(({ presence, crossed }) => crossed || presence.told !== presence.inside);
    for (const { presence, crossed } of news.sort((a, b) => +a.presence.inside - +b.presence.inside)) {
      if (crossed || presence.inside || presence.told) this.#transition(member, presence, sighting);
      presence.told = presence.inside;
      if (!isNews(presence.crossedAt ?? 0)) continue;
      const event = presence.inside ? "enter" : "leave";
      this.tx.emit("crossing", { user, device, zone: presence.name, event });
    }
    if (news.length > 0) {
      state.turn = 1 + Math.max(...this.household.members.map((other) => other.state.turn ?? 0));
    }
    if (sighting.fix?.source === "device") state.carriedAt = nowSeconds();
    const margin = Math.max(sighting.fix?.accuracy ?? 0, this.config.hysteresis);
    chooseCurrent(state, news.length > 0 ? undefined : margin);
    if (news.length > 0 || state.current !== before[0] || state.carriedAt !== before[1]) this.#updateTopics();
  }

  /** A phone that watches a zone itself would otherwise announce each crossing twice. */
  #transition({ user, device, state }: Member, presence: Presence, sighting: Sighting): void {
    const zone = this.#zones.find(({ name }) => name === presence.name);
    const watched = state.waypoints.some(({ desc }) => desc === presence.name);
    if (watched && state.selfReported?.includes(presence.name)) return;
    const rid = zone?.waypoint?.rid;
    this.#out.transitions.push({ user, device, presence: { ...presence }, sighting, rid });
  }

  #updateTopics(): void {
    const wanted = ownZoneTopics(this.household, this.config);
    for (const topic of new Set([...wanted.keys(), ...this.#payloads.keys()])) {
      const payload = wanted.get(topic);
      if (payload !== this.#payloads.get(topic)) this.#out.topics.push({ topic, payload });
    }
    this.#payloads = wanted;
  }

  async #save(): Promise<void> {
    const { db } = this.tx;
    const { user, members } = this.household;
    for (const { id, state, stored } of members) {
      const standing = JSON.stringify(state);
      if (standing !== (stored ?? BLANK_STATE))
        await insertRows(db, "zone_standings", [{ device_id: id, standing }], REPLACING);
    }
    if (this.#out.topics.length === 0) return;
    await db.deleteFrom("zone_topics").where("user", "=", user).execute();
    const payloads = JSON.stringify([...this.#payloads]);
    if (this.#payloads.size > 0) await db.insertInto("zone_topics").values({ user, payloads }).execute();
  }
}
