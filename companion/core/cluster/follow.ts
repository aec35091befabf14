/** Hands each feature the records and scans that it has not seen, once and in the order of their commits. */
import type { Logger } from "../base/log.ts";
import { factsOf, type Facts } from "../base/message.ts";
import type { Metrics } from "../base/metrics.ts";
import { pause } from "../base/pause.ts";
import type { EventBus, StoredRecord } from "../store/events.ts";
import { readMeta, writeMeta } from "../store/meta.ts";
import { recordsAfter } from "../store/records.ts";
import { scansAfter, type StoredScan } from "../store/scan-rows.ts";
import { giveWay, WRITE_MS } from "../store/short-writes.ts";
import type { Db, Store, Transaction } from "../store/store.ts";
import type { Cluster } from "./cluster.ts";

const PAGE_ROWS = { least: 16, most: 1000 };
/** Under load, this lets rows gather, so that following does not double the commits. */
const GATHER_MS = 100;
const HUNG_MS = 60_000;
/** The codes of both databases that blame the database and not the data. */
const OUTAGE = /^SQLITE_(?!CONSTRAINT|MISMATCH|TOOBIG|RANGE)|^(?!2[23])[\dA-Z]{5}$/;

/** Its cursor moves in the same transaction. */
export type Follower<Row> = (rows: Row[], tx: Transaction) => unknown;

/** A record as features follow it. */
export interface Report extends Omit<StoredRecord, "message"> {
  facts: Facts;
}

export const reportOf = (record: StoredRecord): Report =>
  Object.assign(record, { facts: factsOf(record.message) });

type Feeds = { scans: StoredScan; records: Report };
type FeedName = keyof Feeds;
type Row = Feeds[FeedName];

/** Scans first, because their positions are records. */
const FEEDS: FeedName[] = ["scans", "records"];

const positionOf = (row: Row): number => ("seq" in row ? row.seq : row.id);

async function rowsAfter(db: Db, feed: FeedName, position: number, limit: number): Promise<Row[]> {
  return feed === "scans"
    ? scansAfter(db, position, limit)
    : (await recordsAfter(db, position, limit)).map(reportOf);
}

/** The position of the last row that a follower has had. */
export async function cursorOf(db: Db, feed: FeedName, name: string): Promise<number> {
  return Number((await readMeta(db, `cursor ${feed} ${name}`)) ?? 0);
}

export class Followers {
  readonly #followers: Record<FeedName, Map<string, Follower<never>>> = {
    scans: new Map(),
    records: new Map(),
  };
  /** How far all followers have come. */
  readonly #reached = { scans: 0, records: 0 };
  readonly #countSkipped: () => void;
  #size = PAGE_ROWS.least;
  #busy = false;
  /** When the follower that is at work got its rows. */
  #handedAt = Infinity;

  constructor(
    private readonly parts: { store: Store; events: EventBus; log: Logger; metrics: Metrics },
    private readonly cluster: Cluster,
  ) {
    const { events, metrics } = parts;
    this.#countSkipped = metrics.counter("skipped_rows_total", "Rows that a feature failed on.");
    const wake = cluster.job("following", ["elsewhere"], (signal) =>
      this.#catchUp(signal).finally(() => (this.#busy = false)),
    );
    events.on("scans", ({ seq }) => seq > this.#reached.scans && wake());
    events.on("records", (records) => records.some(({ id }) => id > this.#reached.records) && wake());
  }

  /** A follower that never returns holds the write lock, so nothing more can be stored either. */
  get hung(): boolean {
    return performance.now() - this.#handedAt > HUNG_MS;
  }

  add<Name extends FeedName>(feed: Name, name: string, follower: Follower<Feeds[Name]>): void {
    this.#followers[feed].set(name, follower);
  }

  /** Has the followers work within the commit that brings their rows. What fails here is left to the job. */
  async joinCommit(tx: Transaction): Promise<void> {
    if (!this.cluster.leading || this.#busy) return;
    for (const feed of FEEDS) if (tx.hasEmitted(feed)) await tx.attempt(() => this.#page(tx, feed));
  }

  async #catchUp(signal: AbortSignal): Promise<void> {
    this.#busy = true;
    const failures: Error[] = [];
    for (let behind = true; behind && !signal.aborted;) {
      const began = performance.now();
      behind = await this.parts.store.write(async (tx) =>
        [await this.#page(tx, "scans", failures), await this.#page(tx, "records", failures)].includes(true),
      );
      const fitting = Math.round((this.#size * 2 * WRITE_MS) / (performance.now() - began));
      if (behind) this.#size = Math.max(PAGE_ROWS.least, Math.min(fitting, 2 * this.#size, PAGE_ROWS.most));
      await (behind ? giveWay() : pause(GATHER_MS, signal));
    }
    if (failures[0]) throw failures[0];
  }

  /** Says whether more rows wait. A follower that fails holds up no other. */
  async #page(tx: Transaction, feed: FeedName, failures: Error[] = []): Promise<boolean> {
    const pages = new Map<number, Row[]>();
    let [behind, reached] = [false, Infinity];
    for (const [name, follower] of this.#followers[feed]) {
      let cursor = await cursorOf(tx.db, feed, name);
      const rows = pages.get(cursor) ?? (await rowsAfter(tx.db, feed, cursor, this.#size));
      pages.set(cursor, rows);
      this.#handedAt = performance.now();
      const handing = rows[0] && this.#hand(tx, `${feed} for ${name}`, rows, follower as Follower<Row>);
      const failure = await Promise.resolve(handing).finally(() => (this.#handedAt = Infinity));
      if (failure) failures.push(failure);
      else if (rows[0]) {
        await writeMeta(tx, `cursor ${feed} ${name}`, String((cursor = positionOf(rows.at(-1)!))));
        behind ||= rows.length === this.#size;
      }
      reached = Math.min(reached, cursor);
    }
    tx.afterCommit(() => (this.#reached[feed] = reached));
    return behind;
  }

  /** A follower that fails on all rows together gets them one by one. Gives the error if the database is to blame. */
  async #hand(
    tx: Transaction,
    title: string,
    rows: Row[],
    follower: Follower<Row>,
  ): Promise<Error | undefined> {
    if (!(await tx.attempt(() => follower(rows, tx)))) return undefined;
    return tx.attempt(async () => {
      for (const row of rows) {
        const err = await tx.attempt(() => follower([row], tx));
        if (!err) continue;
        if (OUTAGE.test(String((err as NodeJS.ErrnoException).code))) throw err;
        tx.afterCommit(() => {
          this.#countSkipped();
          this.parts.log.error({ err, row: positionOf(row) }, `following ${title}: skipped a row`);
        });
      }
    });
  }
}
