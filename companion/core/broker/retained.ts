import type { Access } from "../access/access.ts";
import { shielded } from "../base/log.ts";
import { matches, parseTopic } from "../base/topics.ts";
import { emptyLog } from "../store/erasure.ts";
import { among, insertRows, replacing } from "../store/statements.ts";
import type { Store, Transaction } from "../store/store.ts";
import { detached, publicationOf, type Publication } from "./publication.ts";
import type { Complain } from "./refusals.ts";
import { isWild } from "./subscriptions.ts";

const MAX_RETAINED_BYTES = 32 << 20;
const NOTHING = Buffer.alloc(0);
/** Features publish their own messages again at each start, so those can wait. */
const SAVE_WITHIN_MS = { urgent: 5000, own: 600_000 };
const REPLACING = replacing("topic", ["payload"]);

/** The embedded broker's retained messages, saved so that they outlive a restart. */
export class Retained {
  readonly #kept = new Map<string, { message: Publication; account?: { bytes: number } }>();
  /** By the user whose topics they are on. All other topics share one. */
  readonly #accounts = new Map<string | undefined, { bytes: number }>();
  readonly #unsaved = new Map<string, Buffer>();
  #timers: { urgent?: NodeJS.Timeout; own?: NodeJS.Timeout } = {};

  constructor(
    private readonly store: Store,
    private readonly access: Access,
    private readonly complain: Complain,
  ) {}

  async load(): Promise<void> {
    for (const { topic, payload } of await this.store.db.selectFrom("retained").selectAll().execute()) {
      const message = publicationOf({ topic, payload: Buffer.from(payload), qos: 1, retain: true });
      this.#set(message, this.#accountOf(topic));
    }
  }

  topics(): string[] {
    return [...this.#kept.keys()];
  }

  matching(filter: string): Publication[] {
    const topics = isWild(filter) ? this.topics().filter((topic) => matches(filter, topic)) : [filter];
    return topics.flatMap((topic) => this.#kept.get(topic)?.message ?? []);
  }

  /** An empty payload clears the topic, and so does one that there is no room for. The companion's `own` always fit. */
  keep(message: Publication, own: boolean): void {
    const { topic, bytes, expiresAt } = message;
    const had = this.#forget(topic);
    const account = own ? undefined : this.#accountOf(topic);
    const fits = !account || account.bytes + bytes <= MAX_RETAINED_BYTES;
    if (message.payload.length > 0) {
      if (fits) this.#set(message, account);
      else
        this.complain(`did not retain a message: its user has over ${MAX_RETAINED_BYTES} bytes`, { topic });
    }
    // The table has no place for a time of expiry.
    const saved = fits && expiresAt === undefined ? message.payload : NOTHING;
    if (saved.length === 0 && !had) return;
    this.#unsaved.set(topic, saved);
    const kind = own && saved.length > 0 ? "own" : "urgent";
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

  #accountOf(topic: string): { bytes: number } {
    const user = this.access.loginAs(parseTopic(topic)?.user ?? "")?.name;
    const account = this.#accounts.get(user) ?? { bytes: 0 };
    this.#accounts.set(user, account);
    return account;
  }

  #set(message: Publication, account?: { bytes: number }): void {
    message.payload = detached(message.payload);
    this.#kept.set(message.topic, { message, account });
    if (account) account.bytes += message.bytes;
  }

  #forget(topic: string): boolean {
    const kept = this.#kept.get(topic);
    if (kept?.account) kept.account.bytes -= kept.message.bytes;
    return this.#kept.delete(topic);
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
