import { setTimeout as delay } from "node:timers/promises";
import type { Store, Transaction } from "./store.ts";

/** Writers take turns, so this is about the longest that ingest waits for locating. */
export const WRITE_MS = 25;

/** Lets others write. Another process polls for SQLite's lock, so merely yielding would starve it. */
export function giveWay(): Promise<void> {
  return delay(10);
}

/** Works through `items` in short transactions. */
export async function inShortWrites<Item>(
  store: Store,
  items: readonly Item[],
  work: (tx: Transaction, item: Item) => Promise<unknown>,
): Promise<void> {
  let next = 0;
  while (next < items.length) {
    await store.write(async (tx) => {
      const end = performance.now() + WRITE_MS;
      do await work(tx, items[next++]!);
      while (next < items.length && performance.now() < end);
    });
    await giveWay();
  }
}
