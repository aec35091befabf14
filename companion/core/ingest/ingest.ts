import { setImmediate as nextTurn } from "node:timers/promises";
import { messageOf } from "../../../protocol/input-error.ts";
import type { Scan } from "../../../protocol/scan.ts";
import type { Config } from "../config/schema.ts";
import type { Logger } from "../base/log.ts";
import type { Metrics } from "../base/metrics.ts";
import { deviceKey } from "../base/names.ts";
import { updateDevice } from "../store/devices.ts";
import { writeMeta } from "../store/meta.ts";
import { addRecords } from "../store/records.ts";
import { setAside } from "../store/rejects.ts";
import { addScans } from "../store/scans.ts";
import type { Store, Transaction } from "../store/store.ts";
import { DAY_SECONDS, nowSeconds } from "../base/time.ts";
import { Reader, type Delivery, type Reading } from "./reader.ts";

/** Senders are made to wait while more than this is uncommitted. */
const CROWDED_BYTES = 16 << 20;
const BYTES_PER_MESSAGE = 2048;

interface Group {
  items: { delivery: Delivery; reading: Reading }[];
  bytes: number;
  committed: Promise<void>;
}

/** Joins a device's successive scan messages, so that a backlog costs a few queries and not a few each. */
function mergeByDevice(readings: Reading[]): Reading[] {
  const merged: Reading[] = [];
  const previous = new Map<string, Reading>();
  for (const reading of readings) {
    if (!reading.name || !(reading.scans || reading.change)) continue;
    const earlier = previous.get(deviceKey(reading.name));
    if (earlier?.scans && reading.scans && earlier.logId === reading.logId) {
      earlier.scans.push(...reading.scans);
      if (reading.change) earlier.change = { ...earlier.change, ...reading.change };
    } else {
      merged.push(reading);
      previous.set(deviceKey(reading.name), reading);
    }
  }
  return merged;
}

/** Commits messages in groups: all that arrive during one turn or one commit share the next disk flush. */
export class Ingest {
  /** Why the last commit failed, until one succeeds. */
  failure: string | undefined;
  readonly #parts: { config: Config; store: Store; log: Logger };
  readonly #reader: Reader;
  readonly #count: Record<"messages" | "scans" | "rejects" | "commits" | "failures", (by?: number) => void>;
  #open: Group | undefined;
  #settled: Promise<void> = Promise.resolve();

  constructor(parts: { config: Config; store: Store; log: Logger; metrics: Metrics }, origin: string) {
    const { metrics } = parts;
    this.#parts = parts;
    this.#reader = new Reader(parts.config, origin);
    this.#count = {
      messages: metrics.counter("messages_total", "Messages committed."),
      scans: metrics.counter("scans_total", "Scans stored for the first time."),
      rejects: metrics.counter("rejected_messages_total", "Messages set aside as unreadable."),
      commits: metrics.counter("commits_total", "Groups of messages committed."),
      failures: metrics.counter("commit_failures_total", "Groups that failed and were not acknowledged."),
    };
  }

  get crowded(): boolean {
    return (this.#open?.bytes ?? 0) > CROWDED_BYTES;
  }

  /** `committed` resolves, in order of arrival, when the message may be acknowledged. */
  accept(delivery: Delivery): { reading?: Reading; committed: Promise<void> } {
    const reading = this.#reader.read(delivery);
    const group = (this.#open ??= this.#startGroup());
    if (reading) group.items.push({ delivery, reading });
    group.bytes += delivery.payload.length + BYTES_PER_MESSAGE;
    return { reading, committed: group.committed };
  }

  /** Resolves when everything accepted so far has been committed or has failed. */
  settled(): Promise<void> {
    return this.#settled;
  }

  #startGroup(): Group {
    const items: Group["items"] = [];
    const committed = this.#settled.then(async () => {
      await nextTurn();
      this.#open = undefined;
      if (items.length > 0) await this.#commit(items);
    });
    this.#settled = committed.catch(() => undefined);
    return { items, bytes: 0, committed };
  }

  async #commit(items: Group["items"]): Promise<void> {
    const { store, log } = this.#parts;
    try {
      this.#count.scans(await store.write((tx) => this.#write(tx, items)));
    } catch (error) {
      this.failure = messageOf(error);
      this.#count.failures();
      log.error(`could not store ${items.length} messages, and did not acknowledge them: ${this.failure}`);
      throw error;
    }
    this.failure = undefined;
    this.#count.commits();
    this.#count.messages(items.length);
    for (const { delivery, reading } of items) {
      if (reading.fault === undefined) continue;
      this.#count.rejects();
      log.warn({ topic: delivery.topic.slice(0, 200), cause: reading.fault }, "set a message aside");
    }
  }

  /** Gives the number of new scans. */
  async #write(tx: Transaction, items: Group["items"]): Promise<number> {
    let added = 0;
    for (const { name, scans, logId, change } of mergeByDevice(items.map(({ reading }) => reading))) {
      if (name && scans?.length) added += (await addScans(tx, name, this.#unexpired(scans), logId)).added;
      if (name && change) await updateDevice(tx, name, change);
    }
    for (const { delivery, reading } of items) {
      const { name, fault } = reading;
      if (fault !== undefined) await setAside(tx, { ...delivery, user: name?.user, cause: fault });
    }
    await addRecords(
      tx,
      items.flatMap(({ reading }) => reading.record ?? []),
    );
    const last = items.findLast(({ reading }) => reading.name);
    if (last) await writeMeta(tx, "monitor", `${nowSeconds()} ${last.delivery.topic}`);
    return added;
  }

  /** A device resends its newest 500 scans, which would bring back those that retention deleted. */
  #unexpired(scans: Scan[]): Scan[] {
    const limit = nowSeconds() - (this.#parts.config.retentionDays ?? Infinity) * DAY_SECONDS;
    return scans.filter((scan) => scan.time_valid === false || scan.timestamp >= limit);
  }
}
