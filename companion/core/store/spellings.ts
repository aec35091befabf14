/** Keeps which spelling holds each name; see `normalName`. */
import { claimName, spellings } from "../base/names.ts";
import { parseTopic } from "../base/topics.ts";
import { metaUnder, readMeta, writeMeta } from "./meta.ts";
import type { Db, Transaction } from "./store.ts";

const PREFIX = "spelling ";

export async function loadSpellings(db: Db): Promise<void> {
  for (const [name, spelling] of await metaUnder(db, PREFIX)) spellings.held.set(name, spelling);
  spellings.version++;
  // A name that an earlier release or an import stored goes to the spelling of its newest position.
  const rows = await db
    .selectFrom("devices")
    .innerJoin("latest", "device_id", "id")
    .select("topic")
    .where(({ or, eb }) => or([eb("user", "like", "%--%"), eb("device", "like", "%--%")]))
    .execute();
  for (const { topic } of rows) parseTopic(topic ?? "", claimName);
}

export async function saveSpellings(tx: Transaction): Promise<void> {
  for (const [name, spelling] of spellings.unsaved) {
    if ((await readMeta(tx.db, PREFIX + name)) === undefined) await writeMeta(tx, PREFIX + name, spelling);
    tx.afterCommit(() => spellings.unsaved.delete(name));
    if (!tx.hasEmitted("elsewhere")) tx.emit("elsewhere", null);
  }
}
