import { setImmediate as nextTurn } from "node:timers/promises";
import { messageOf } from "../../../protocol/input-error.ts";
import { dateOnReceipt, type ClockMark } from "../../../protocol/receipt-time.ts";
import type { Scan } from "../../../protocol/scan.ts";
import type { Logger } from "../base/log.ts";
import type { Metrics } from "../base/metrics.ts";
import { deviceKey } from "../base/names.ts";
import { DAY_SECONDS, nowSeconds } from "../base/time.ts";
import type { Config } from "../config/schema.ts";
import { updateDevice } from "../store/devices.ts";
import { writeMeta } from "../store/meta.ts";
import { addRecords } from "../store/records.ts";
import { setAside } from "../store/rejects.ts";
import { addScans } from "../store/scans.ts";
import type { Store, Transaction } from "../store/store.ts";
import type { ServerClock } from "../timeline/server-clock.ts";
import { Reader, type Delivery, type Reading } from "./reader.ts";

/** Senders are made to wait while more than this is uncommitted. */
const CROWDED_BYTES = 16 << 20;
const BYTES_PER_MESSAGE = 2048;

/** Up to so many messages and scans, features do their work within the commit. More must not wait for them. */
const FEW = 5;

type Parts = { config: Config; store: Store; log: Logger; metrics: Metrics; clock: ServerClock };

interface Group {
  items: { delivery: Delivery; reading: Reading }[];
  bytes: number;
  committed: Promise<void>;
}

/** Dates the scans of a tracker that can get no time. Such a date does not replace one from an earlier batch. */
async function datedOnReceipt(tx: Transaction, reading: Reading): Promise<Reading> {
  const { name, logId = 0, clock, scans: sent = [] } = reading;
  if (!name || clock?.unsureFrom === undefined) return reading;
  const device = tx.db
    .selectFrom("devices")
    .select("clock_mark")
    .where((eb) => eb.and({ ...name }));
  const last = JSON.parse((await device.executeTakeFirst())?.clock_mark ?? "null") as ClockMark | null;
  const { scans, mark } = dateOnReceipt({ logId, clock, scans: sent }, nowSeconds(), last ?? undefined);
  if (mark) await updateDevice(tx, name, { clock_mark: JSON.stringify(mark) });
  return {
    ...reading,
    scans,
    corrects: (scan, storedFromLog) => !storedFromLog || scan.id < clock.unsureFrom!,
  };
}

/** Joins a device's successive scan messages, so that a backlog costs a few queries and not a few each. */
function mergeByDevice(readings: Reading[]): Reading[] {
  const merged: Reading[] = [];
  const previous = new Map<string, Reading>();
  for (const reading of readings) {
    if (!reading.name || !(reading.scans || reading.change)) continue;
    const earlier = previous.get(deviceKey(reading.name));
    if (
      earlier?.scans &&
      reading.scans &&
      earlier.logId === reading.logId &&
      earlier.corrects === reading.corrects
    ) {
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
  readonly #reader: Reader;
  readonly #count: Record<"messages" | "scans" | "rejects" | "commits" | "failures", (by?: number) => void>;
  readonly #joiners: ((tx: Transaction, few: boolean) => Promise<void>)[] = [];
  #open: Group | undefined;
  #settled: Promise<void> = Promise.resolve();

  constructor(
    private readonly parts: Parts,
    origin: string,
  ) {
    const { metrics } = parts;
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
    const sent = reading?.record?.message.tst ?? reading?.scans?.at(-1)?.timestamp;
    if (typeof sent === "number") this.parts.clock.hear(sent);
    if (reading) group.items.push({ delivery, reading });
    group.bytes += delivery.payload.length + BYTES_PER_MESSAGE;
    return { reading, committed: group.committed };
  }

  /** Lets other work share each commit, which saves it one of its own. */
  onCommit(work: (tx: Transaction, few: boolean) => Promise<void>): void {
    this.#joiners.push(work);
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
    const { store, log } = this.parts;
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
    const readings = [];
    for (const { reading } of items)
      readings.push(reading.clock ? await datedOnReceipt(tx, reading) : reading);
    for (const { name, scans, logId, corrects, change } of mergeByDevice(readings)) {
      if (name && scans?.length)
        added += (await addScans(tx, name, this.#unexpired(scans), logId, { corrects })).added;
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
    for (const work of this.#joiners) await work(tx, items.length <= FEW && added <= FEW);
    return added;
  }

  /** A device resends its newest 500 scans, which would bring back those that retention deleted. */
  #unexpired(scans: Scan[]): Scan[] {
    const limit = this.parts.clock.now() - (this.parts.config.retentionDays ?? Infinity) * DAY_SECONDS;
    return scans.filter((scan) => scan.time_valid === false || scan.timestamp >= limit);
  }
}
