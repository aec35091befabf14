import { chunks, type Store } from "../store/store.ts";

/** The embedded broker's retained messages, saved now and then so that they outlive a restart. */
export class Retained {
  readonly topics = new Set<string>();
  readonly #store: Store;
  readonly #unsaved = new Map<string, Buffer>();

  constructor(store: Store) {
    this.#store = store;
  }

  async load(): Promise<{ topic: string; payload: Buffer }[]> {
    const rows = await this.#store.db.selectFrom("retained").selectAll().execute();
    for (const { topic } of rows) this.topics.add(topic);
    return rows.map(({ topic, payload }) => ({ topic, payload: Buffer.from(payload) }));
  }

  /** An empty payload clears the topic. */
  note(topic: string, payload: Buffer): void {
    if (payload.length > 0) this.topics.add(topic);
    else this.topics.delete(topic);
    this.#unsaved.set(topic, payload);
  }

  async save(): Promise<void> {
    const changes = [...this.#unsaved];
    if (changes.length === 0) return;
    await this.#store.write(async ({ db }) => {
      for (const chunk of chunks(changes)) {
        const topics = chunk.map(([topic]) => topic);
        await db.deleteFrom("retained").where("topic", "in", topics).execute();
        const rows = chunk
          .map(([topic, payload]) => ({ topic, payload }))
          .filter((row) => row.payload.length > 0);
        if (rows.length > 0) await db.insertInto("retained").values(rows).execute();
      }
    });
    for (const [topic, payload] of changes)
      if (this.#unsaved.get(topic) === payload) this.#unsaved.delete(topic);
  }
}
