/** Mirrors all devices for as long as this instance leads. */
import { setImmediate as breathe } from "node:timers/promises";
import { deviceKey } from "../../core/base/names.ts";
import { chunks } from "../../core/store/store.ts";
import { Catalogue, zonesOf } from "../zones/index.ts";
import { Mirror, type Setting } from "./mirror.ts";
import { readReports, type Report } from "./report.ts";
import { discoveryDb } from "./tables.ts";

const USERS_AT_ONCE = 50;

type Presences = Map<string, boolean | undefined>;

export class Publisher {
  readonly #setting: Setting;
  readonly #catalogue = new Catalogue();
  readonly #mirrors = new Map<string, Mirror>();

  constructor(setting: Setting) {
    this.#setting = setting;
  }

  /** Takes over the topics that were in use before. */
  async load(): Promise<void> {
    const rows = await discoveryDb(this.#setting.store.db).selectFrom("discovered").selectAll().execute();
    for (const row of rows) {
      this.#mirrors.set(deviceKey(row), new Mirror(this.#setting, row, JSON.parse(row.topics) as string[]));
    }
  }

  /** Has everything sent again. */
  forget(): void {
    for (const mirror of this.#mirrors.values()) mirror.forget();
  }

  /** Those who have a device, or had one that Home Assistant still knows. */
  async users(): Promise<string[]> {
    const rows = await this.#setting.store.db.selectFrom("devices").select("user").distinct().execute();
    const names = [...rows, ...[...this.#mirrors.values()].map(({ name }) => name)];
    return [...new Set(names.map(({ user }) => user))];
  }

  /** Brings these users' devices up to date, and gives the users who need another look soon. */
  async update(users: string[], signal: AbortSignal): Promise<string[]> {
    const waiting: string[] = [];
    for (const some of chunks(users, USERS_AT_ONCE)) {
      if (signal.aborted) break;
      const mirrors = await this.#plan(some);
      const changed = mirrors.filter((mirror) => mirror.changesTopics);
      for (const mirror of mirrors) {
        await mirror.publish();
        await breathe();
        if (mirror.waiting) waiting.push(mirror.name.user);
        if (mirror.topics.length === 0) this.#mirrors.delete(deviceKey(mirror.name));
      }
      if (changed.length > 0) await this.#remember(changed);
    }
    return waiting;
  }

  async #plan(users: string[]): Promise<Mirror[]> {
    const { store, config } = this.#setting;
    const found = config.enabled ? await readReports(store.db, users) : [];
    const reports = new Map<string, Report>(found.map((report) => [deviceKey(report), report]));
    for (const [key, report] of reports) {
      if (!this.#mirrors.has(key)) this.#mirrors.set(key, new Mirror(this.#setting, report));
    }
    const presences = await this.#presences(users);
    const mirrors = [...this.#mirrors.values()].filter(({ name }) => users.includes(name.user));
    for (const mirror of mirrors) {
      const key = deviceKey(mirror.name);
      await mirror.plan(reports.get(key), presences.get(key) ?? new Map());
    }
    return mirrors;
  }

  /** For each device, which of its user's zones it is in. */
  async #presences(users: string[]): Promise<Map<string, Presences>> {
    const { db } = this.#setting.store;
    const zoned = await this.#catalogue.users(db);
    const presences = new Map<string, Presences>();
    for (const user of users.filter((user) => zoned.has(user))) {
      const household = await this.#catalogue.household(db, user);
      const zones = zonesOf(household);
      for (const member of household.members) {
        const known = new Map(member.standing.presences.map(({ name, inside }) => [name, inside]));
        presences.set(deviceKey(member), new Map(zones.map(({ name }) => [name, known.get(name)])));
      }
    }
    return presences;
  }

  #remember(mirrors: Mirror[]): Promise<void> {
    return this.#setting.store.write(async (tx) => {
      const db = discoveryDb(tx.db);
      for (const { name, topics } of mirrors) {
        await db
          .deleteFrom("discovered")
          .where("user", "=", name.user)
          .where("device", "=", name.device)
          .execute();
        const row = { ...name, topics: JSON.stringify(topics) };
        if (topics.length > 0) await db.insertInto("discovered").values(row).execute();
      }
    });
  }
}
