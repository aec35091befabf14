import { setImmediate as breathe } from "node:timers/promises";
import { pause } from "../base/pause.ts";
import type { Companion, Follower } from "../feature.ts";
import type { StoredRecord } from "../store/events.ts";
import { readMeta, writeMeta } from "../store/meta.ts";
import { recordsAfter } from "../store/records.ts";
import { scansAfter, type StoredScan } from "../store/scan-rows.ts";
import type { Db, Transaction } from "../store/store.ts";

const PAGE_ROWS = 500;
/** Under load, this lets rows gather, so that saving the cursor does not double the commits. */
const GATHER_MS = 50;
/** An import by another process sends no event. */
const POLL_MS = 1000;

interface Feed<Row> {
  event: "records" | "scans";
  after(db: Db, position: number, limit: number): Promise<Row[]>;
  positionOf(row: Row): number;
}

export const RECORDS: Feed<StoredRecord> = {
  event: "records",
  after: recordsAfter,
  positionOf: (row) => row.id,
};
export const SCANS: Feed<StoredScan> = { event: "scans", after: scansAfter, positionOf: (row) => row.seq };

/** Work for the leading instance: hands `follower` every row after its durable cursor. */
export function follow<Row>(
  { store, events }: Pick<Companion, "store" | "events">,
  feed: Feed<Row>,
  cursor: string,
  follower: Follower<Row>,
): (signal: AbortSignal) => Promise<void> {
  const key = `cursor ${feed.event} ${cursor}`;
  const position = async (): Promise<number> => Number((await readMeta(store.db, key)) ?? 0);
  let news = false;
  events.on(feed.event, () => (news = true));

  async function followPage(): Promise<number> {
    const rows = await feed.after(store.db, await position(), PAGE_ROWS);
    const last = rows.at(-1);
    if (last === undefined) return 0;
    const advance = (tx: Transaction): Promise<void> => writeMeta(tx, key, String(feed.positionOf(last)));
    await follower(rows, advance);
    if ((await position()) < feed.positionOf(last)) await store.write(advance);
    return rows.length;
  }

  return async (signal) => {
    while (!signal.aborted) {
      news = false;
      if ((await followPage()) === PAGE_ROWS) {
        await breathe();
        continue;
      }
      const pollAt = Date.now() + POLL_MS;
      do await pause(GATHER_MS, signal);
      while (!news && !signal.aborted && Date.now() < pollAt);
    }
  };
}
