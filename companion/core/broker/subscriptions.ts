import type { ISubscription } from "mqtt-packet";
import { matches } from "../base/topics.ts";
import { REASON, Refusal } from "./refusals.ts";

export interface Subscription extends ISubscription {
  /** `topic` without any `$share/<group>/`. */
  filter: string;
  id?: number;
}

export const isWild = (filter: string): boolean => /[+#]/.test(filter);

export function subscriptionOf(asked: ISubscription, id?: number): Subscription {
  const filter = asked.topic.replace(/^\$share\/[^/+#]+\//, "");
  const shared = filter !== asked.topic;
  if (/^$|\0|[^/][+#]|\+[^/]|#./s.test(filter) || (shared ? asked.nl : filter.startsWith("$share/")))
    throw new Refusal(REASON.malformed, "a topic filter is not valid");
  return { ...asked, filter, id };
}

/** Finds the subscriptions that match a topic. Each distinct filter is tried once, and a plain one not at all. */
export class Subscriptions<Entry extends Subscription> {
  readonly #plain = new Map<string, Set<Entry>>();
  readonly #wild = new Map<string, Set<Entry>>();

  add(entry: Entry): void {
    const index = isWild(entry.filter) ? this.#wild : this.#plain;
    index.set(entry.filter, (index.get(entry.filter) ?? new Set<Entry>()).add(entry));
  }

  delete(entry: Entry): void {
    const index = isWild(entry.filter) ? this.#wild : this.#plain;
    const entries = index.get(entry.filter);
    if (entries?.delete(entry) && entries.size === 0) index.delete(entry.filter);
  }

  matching(topic: string): Entry[] {
    const found = [...(this.#plain.get(topic) ?? [])];
    for (const [filter, entries] of this.#wild) {
      if (matches(filter, topic)) for (const entry of entries) found.push(entry);
    }
    return found;
  }
}
