import { shielded } from "../base/log.ts";
import { emptyLog } from "../store/erasure.ts";
import { among, insertRows, replacing } from "../store/statements.ts";
import type { Store, Transaction } from "../store/store.ts";

/** Features publish their own messages again at each start, so those can wait. */
const SAVE_WITHIN_MS = { urgent: 5000, own: 600_000 };
const REPLACING = replacing("topic", ["payload"]);

/** The embedded broker's retained messages, saved so that they outlive a restart. */
export class Retained {
  readonly topics = new Set<string>();
  readonly #unsaved = new Map<string, Buffer>();
  #timers: { urgent?: NodeJS.Timeout; own?: NodeJS.Timeout } = {};

  constructor(private readonly store: Store) {}

  async load(): Promise<{ topic: string; payload: Buffer }[]> {
    const rows = await this.store.db.selectFrom("retained").selectAll().execute();
    for (const { topic } of rows) this.topics.add(topic);
    return rows.map(({ topic, payload }) => ({ topic, payload: Buffer.from(payload) }));
  }

  /** An empty payload clears the topic. */
  note(topic: string, payload: Buffer, own: boolean): void {
    if (payload.length > 0) this.topics.add(topic);
    else this.topics.delete(topic);
    this.#unsaved.set(topic, payload);
    const kind = own && payload.length > 0 ? "own" : "urgent";
    this.#timers[kind] ??= setTimeout(() => void this.save(), SAVE_WITHIN_MS[kind]).unref();
  }

  /** Spares what is urgent a commit of its own. */
  async joinCommit(tx: Transaction): Promise<void> {
    if (this.#timers.urgent) await this.#write(tx);
  }

  async save(): Promise<void> {
    this.#stopTimers();
    if (this.#unsaved.size > 0)
      await shielded(this.store.log, "saving retained messages", () =>
        this.store.write((tx) => this.#write(tx)),
      );
  }

  #stopTimers(): void {
    Object.values(this.#timers).forEach(clearTimeout);
    this.#timers = {};
  }

  async #write({ db, afterCommit }: Transaction): Promise<void> {
    const rows = [...this.#unsaved].map(([topic, payload]) => ({ topic, payload }));
    const cleared = rows.flatMap(({ topic, payload }) => (payload.length > 0 ? [] : topic));
    await insertRows(db, "retained", rows, REPLACING);
    if (cleared.length > 0)
      await db
        .deleteFrom("retained")
        .where(among(db, "topic", cleared))
        .execute();
    afterCommit(() => {
      for (const { topic, payload } of rows)
        if (this.#unsaved.get(topic) === payload) this.#unsaved.delete(topic);
      if (this.#unsaved.size === 0) this.#stopTimers();
      if (cleared.length > 0) void shielded(this.store.log, "erasing", () => emptyLog(this.store.db));
    });
  }
}
