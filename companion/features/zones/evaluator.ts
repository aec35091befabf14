/** Runs evaluations one after another, and publishes what each has committed. */
import type { Message } from "../../core/base/message.ts";
import type { Companion } from "../../core/feature.ts";
import type { StoredRecord } from "../../core/store/events.ts";
import { addRecords } from "../../core/store/records.ts";
import type { StoredScan } from "../../core/store/scan-rows.ts";
import type { Transaction } from "../../core/store/store.ts";
import { locate } from "../locate/index.ts";
import type { Catalogue } from "./catalogue.ts";
import type { ZonesConfig } from "./config.ts";
import { Evaluation, type Announcements, type Transition } from "./evaluation.ts";

type News = StoredRecord | StoredScan;
type Step = (tx: Transaction) => Promise<unknown>;

function transitionMessage({ device, presence, sighting, rid }: Transition, publishGoogle: boolean): Message {
  const fix = sighting.fix?.source === "google" && !publishGoogle ? undefined : sighting.fix;
  return {
    _type: "transition",
    event: presence.inside ? "enter" : "leave",
    desc: presence.name,
    tst: sighting.tst,
    wtst: presence.wtst,
    ...(fix && { lat: fix.point[1], lon: fix.point[0] }),
    // Home Assistant drops a position whose accuracy is 0.
    acc: fix ? Math.max(Math.ceil(fix.accuracy), 1) : 0,
    tid: sighting.fix?.tid ?? device.slice(-2),
    t: "c",
    ...(rid !== undefined && { rid }),
    ...(fix?.source === "google" && { source: "google" }),
  };
}

export class Evaluator {
  readonly #companion: Companion;
  readonly #config: ZonesConfig;
  readonly #catalogue: Catalogue;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(companion: Companion, config: ZonesConfig, catalogue: Catalogue) {
    this.#companion = companion;
    this.#config = config;
    this.#catalogue = catalogue;
  }

  /** Takes up a change of a user's zones or devices. `first` runs in the same transaction. */
  review(user: string, first?: Step): Promise<void> {
    return this.#commit(async (tx, out) => {
      await first?.(tx);
      await this.#evaluate(tx, user, [], out);
    });
  }

  /** Evaluates records or scans, in their order. `last` runs in the same transaction. */
  take(news: News[], last?: Step): Promise<void> {
    return this.#commit(async (tx, out) => {
      const zoned = await this.#catalogue.users(tx.db);
      for (const item of news)
        if ("message" in item && item.message._type === "waypoint") zoned.add(item.user);
      for (const user of new Set(news.map((item) => item.user))) {
        const theirs = (item: News): boolean => item.user === user;
        if (zoned.has(user)) await this.#evaluate(tx, user, news.filter(theirs), out);
      }
      await last?.(tx);
    });
  }

  /** Resolves when all that has been asked for is done. */
  async settled(): Promise<void> {
    await this.#queue;
  }

  async #evaluate(tx: Transaction, user: string, news: News[], out: Announcements): Promise<void> {
    await new Evaluation(tx, await this.#catalogue.household(tx.db, user), this.#config, out).run(news);
  }

  #commit(work: (tx: Transaction, out: Announcements) => Promise<void>): Promise<void> {
    const { store, broker, publishOwnTracks, configOf } = this.#companion;
    const { retain, transitions } = this.#config;
    const { publishGoogle = false } = configOf(locate)?.locate ?? {};
    const done = this.#queue.then(async () => {
      const out: Announcements = { topics: [], transitions: [] };
      const records = await store.write(async (tx) => {
        await work(tx, out);
        const records = out.transitions.map((transition) => {
          const { user, device } = transition;
          const message = transitionMessage(transition, publishGoogle);
          return { user, device, message, subtopic: "event", source: "zones", latestOnly: true };
        });
        // They reach hooks and live pages this way, and stay out of the history of what devices sent.
        if (records.length > 0) await addRecords(tx, records);
        return records;
      });
      for (const { topic, payload } of out.topics) {
        if (retain || payload !== undefined) await broker.publish(topic, payload ?? "", { retain });
      }
      for (const record of transitions ? records : []) {
        // Home Assistant's OwnTracks integration takes null for an unknown position, but fails on a missing one.
        const { lat = null, lon = null } = record.message;
        await publishOwnTracks(record, { ...record.message, lat, lon }, { subtopic: "event" });
      }
    });
    this.#queue = done.catch(() => undefined);
    return done;
  }
}
