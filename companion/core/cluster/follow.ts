/** Hands each feature the records and scans that it has not seen, once and in the order of their commits. */
import type { Logger } from "../base/log.ts";
import { factsOf, type Facts } from "../base/message.ts";
import type { Metrics } from "../base/metrics.ts";
import { pause } from "../base/pause.ts";
import type { EventBus, Events, StoredRecord } from "../store/events.ts";
import { readMeta, writeMeta } from "../store/meta.ts";
import { recordsAfter } from "../store/records.ts";
import { scansAfter, type StoredScan } from "../store/scan-rows.ts";
import { giveWay, WRITE_MS } from "../store/short-writes.ts";
import type { Db, Store, Transaction } from "../store/store.ts";
import type { Cluster } from "./cluster.ts";

const PAGE_ROWS = { least: 16, most: 1000 };
/** Under load, this lets rows gather, so that following does not double the commits. */
const GATHER_MS = 50;
/** The codes of both databases that blame the database and not the data. */
const OUTAGE = /^SQLITE_(?!CONSTRAINT|MISMATCH|TOOBIG|RANGE)|^(?!2[23])[\dA-Z]{5}$/;

/** Its cursor moves in the same transaction. */
export type Follower<Row> = (rows: Row[], tx: Transaction) => unknown;

type FeedName = "records" | "scans";

interface Feed<Name extends FeedName, Row> {
  name: Name;
  after(db: Db, position: number, limit: number): Promise<Row[]>;
  positionOf(row: Row): number;
  endOf(event: Events[Name]): number;
}

/** A record as features follow it. */
export interface Report extends Omit<StoredRecord, "message"> {
  facts: Facts;
}

export const reportOf = (record: StoredRecord): Report =>
  Object.assign(record, { facts: factsOf(record.message) });

export const RECORDS: Feed<"records", Report> = {
  name: "records",
  after: async (...page) => (await recordsAfter(...page)).map(reportOf),
  positionOf: (row) => row.id,
  endOf: (records) => records.reduce((end, { id }) => Math.max(end, id), 0),
};
export const SCANS: Feed<"scans", StoredScan> = {
  name: "scans",
  after: scansAfter,
  positionOf: (row) => row.seq,
  endOf: (event) => event.seq,
};

/** The position of the last row that a follower has had. */
export async function cursorOf(db: Db, feed: FeedName, name: string): Promise<number> {
  return Number((await readMeta(db, `cursor ${feed} ${name}`)) ?? 0);
}

export class Followers {
  readonly #countSkipped: () => void;
  readonly #pages: Record<FeedName, ((tx: Transaction) => Promise<unknown>)[]> = { scans: [], records: [] };

  constructor(
    private readonly parts: { store: Store; events: EventBus; log: Logger; metrics: Metrics },
    private readonly cluster: Cluster,
  ) {
    this.#countSkipped = parts.metrics.counter("skipped_rows_total", "Rows that a feature failed on.");
  }

  add<Name extends FeedName, Row>(feed: Feed<Name, Row>, name: string, follower: Follower<Row>): void {
    const { store, events } = this.parts;
    const title = `following ${feed.name} for ${name}`;
    let [reached, size, busy] = [0, PAGE_ROWS.least, false];

    /** Says whether more rows wait. */
    const page = async (tx: Transaction): Promise<boolean> => {
      const began = performance.now();
      const rows = await feed.after(tx.db, await cursorOf(tx.db, feed.name, name), size);
      if (rows.length === 0) return false;
      const [behind, end] = [rows.length === size, feed.positionOf(rows.at(-1)!)];
      await this.#skipping(tx, title, rows, feed.positionOf, (some) => follower(some, tx));
      await writeMeta(tx, `cursor ${feed.name} ${name}`, String(end));
      tx.afterCommit(() => (reached = end));
      const fitting = Math.round((size * WRITE_MS) / (performance.now() - began));
      if (behind) size = Math.max(PAGE_ROWS.least, Math.min(fitting, 2 * size, PAGE_ROWS.most));
      return behind;
    };

    const wake = this.cluster.job(title, ["elsewhere"], async (signal) => {
      if ((await feed.after(store.db, await cursorOf(store.db, feed.name, name), 1)).length === 0) return;
      busy = true;
      while (!signal.aborted && (await store.write(page))) await giveWay();
      await pause(GATHER_MS, signal);
      busy = false;
    });
    events.on(feed.name, (event) => feed.endOf(event) > reached && wake());
    this.#pages[feed.name].push(async (tx) => busy || page(tx));
  }

  /** Has the followers work within the commit that brings their rows. What fails here is left to their jobs. */
  async joinCommit(tx: Transaction): Promise<void> {
    for (const feed of ["scans", "records"] as const) {
      if (!this.cluster.leading || !tx.hasEmitted(feed)) continue;
      for (const page of this.#pages[feed]) await tx.attempt(() => page(tx));
    }
  }

  /** If `work` fails on all rows together, it gets them one by one, and those that it fails on are skipped. */
  async #skipping<Row>(
    tx: Transaction,
    title: string,
    rows: Row[],
    positionOf: (row: Row) => number,
    work: (rows: Row[]) => unknown,
  ): Promise<void> {
    if (!(await tx.attempt(() => work(rows)))) return;
    for (const row of rows) {
      const err = await tx.attempt(() => work([row]));
      if (!err) continue;
      if (OUTAGE.test(String((err as NodeJS.ErrnoException).code))) throw err;
      tx.afterCommit(() => {
        this.#countSkipped();
        this.parts.log.error({ err, row: positionOf(row) }, `${title}: skipped a row`);
      });
    }
  }
}
