/** Mirrors all devices for as long as this instance leads. */
import { setImmediate as breathe } from "node:timers/promises";
import { shielded } from "../../core/base/log.ts";
import { deviceKey, isPing, type DeviceName } from "../../core/base/names.ts";
import { nowSeconds } from "../../core/base/time.ts";
import { chunks } from "../../core/store/store.ts";
import { deviceStates } from "../../core/timeline/devices.ts";
import { Catalogue } from "../zones/index.ts";
import { Mirror, type Setting } from "./mirror.ts";

const USERS_AT_ONCE = 50;

export class Publisher {
  readonly #since = nowSeconds();
  readonly #catalogue = new Catalogue();
  readonly #mirrors = new Map<string, Mirror>();

  private constructor(private readonly setting: Setting) {}

  /** Takes over the topics that were in use before. */
  static async load(setting: Setting): Promise<Publisher> {
    const publisher = new Publisher(setting);
    for (const row of await setting.store.db.selectFrom("discovered").selectAll().execute())
      publisher.#add(row, JSON.parse(row.topics) as string[]);
    return publisher;
  }

  /** When time alone next changes what a device shows. */
  get dueAt(): number {
    return [...this.#mirrors.values()].reduce((first, { dueAt }) => Math.min(first, dueAt), Infinity);
  }

  /** Has everything sent again, or what is these users'. */
  forget(users?: Set<string>): void {
    for (const mirror of this.#mirrors.values()) if (users?.has(mirror.name.user) ?? true) mirror.forget();
  }

  /** Brings these users' devices up to date, or everyone's, and those that are due. */
  async update(users: Set<string> | "all", signal: AbortSignal): Promise<void> {
    const { db } = this.setting.store;
    const rows = users === "all" ? await db.selectFrom("devices").select("user").execute() : [];
    const due = [...this.#mirrors.values()].filter(({ dueAt }) => users === "all" || dueAt <= nowSeconds());
    const names = [...rows, ...due.map(({ name }) => name)].map(({ user }) => user);
    for (const some of chunks([...new Set([...(users === "all" ? [] : users), ...names])], USERS_AT_ONCE))
      if (!signal.aborted) await this.#update(some);
  }

  #add({ user, device }: DeviceName, topics?: string[]): void {
    const name = { user, device };
    this.#mirrors.set(deviceKey(name), new Mirror(this.setting, name, this.#since, topics));
  }

  async #update(users: string[]): Promise<void> {
    const { store, config, log } = this.setting;
    const all = config.enabled ? await deviceStates(store.db, users) : [];
    // A device that has only an imported history is left out.
    const heard = all.filter((state) => state.lastSeen > 0 && !isPing(state));
    const states = new Map(heard.map((state) => [deviceKey(state), state]));
    for (const [key, state] of states) if (!this.#mirrors.has(key)) this.#add(state);
    const presences = await this.#catalogue.presences(store.db, all);
    const changed: Mirror[] = [];
    for (const [key, mirror] of this.#mirrors) {
      if (!users.includes(mirror.name.user)) continue;
      await shielded(log, `telling Home Assistant of ${key}`, async () => {
        if (await mirror.update(states.get(key), presences.get(key))) changed.push(mirror);
      });
      if (mirror.topics.length === 0) this.#mirrors.delete(key);
      await breathe();
    }
    if (changed.length === 0) return;
    await store.write(async ({ db }) => {
      for (const { name, topics } of changed) {
        await db
          .deleteFrom("discovered")
          .where((eb) => eb.and({ ...name }))
          .execute();
        const row = { ...name, topics: JSON.stringify(topics) };
        if (topics.length > 0) await db.insertInto("discovered").values(row).execute();
      }
    });
  }
}
