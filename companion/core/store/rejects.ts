import { MAX_TOPIC_BYTES } from "../base/limits.ts";
import { mayHoldSettings } from "../base/phone-settings.ts";
import { nowSeconds } from "../base/time.ts";
import type { Transaction } from "./store.ts";

const KEPT_MESSAGES = 10_000;
const KEPT_BYTES = 64 * 1024;

/** PostgreSQL's text cannot hold NUL. */
const storable = (text: string): string => text.slice(0, MAX_TOPIC_BYTES).replaceAll("\0", "\ufffd");

/** Keeps a message that could not be read, and lets the oldest such message go. */
export async function setAside(
  { db }: Pick<Transaction, "db">,
  { user, topic, cause, payload }: { user?: string; topic: string; cause: string; payload: Buffer },
): Promise<void> {
  const { id } = await db
    .insertInto("rejects")
    .values({
      received_at: nowSeconds(),
      user: user ?? null,
      topic: storable(topic),
      cause: storable(cause),
      payload: payload.subarray(0, mayHoldSettings(payload) ? 0 : KEPT_BYTES),
    })
    .returning("id")
    .executeTakeFirstOrThrow();
  await db
    .deleteFrom("rejects")
    .where("id", "<=", id - KEPT_MESSAGES)
    .execute();
}
