import type { Message } from "../../core/base/message.ts";
import { NEWS_SECONDS, nowSeconds, UPLOAD_PAUSE_SECONDS } from "../../core/base/time.ts";
import type { Companion } from "../../core/feature.ts";
import { chunks, type Db } from "../../core/store/store.ts";
import { locateDb, ONE_ROW } from "./tables.ts";

interface Newest {
  device_id: number;
  tst: number;
  backlog: number | null;
  last_seen: number;
}

/** Whether this is an old position with later scans still to come from the device, or still to be located. */
async function isMidBacklog(db: Db, { device_id, tst, backlog, last_seen }: Newest): Promise<boolean> {
  if (nowSeconds() - tst <= NEWS_SECONDS) return false;
  if (backlog && nowSeconds() - last_seen < UPLOAD_PAUSE_SECONDS) return true;
  const waiting = locateDb(db)
    .selectFrom("scans")
    .leftJoin("placements", "scan_id", "scans.id")
    .select("scans.id")
    .where("device_id", "=", device_id)
    .where("sort_time", ">", tst)
    .where((eb) => eb("placements.seq", "is", null).or("stale", "=", 1));
  return !!(await waiting.limit(ONE_ROW).executeTakeFirst());
}

/**
 * Puts computed positions on `owntracks/<user>/<device>`. Subscribers take each for the present, so only a
 * device's newest goes out, and of a backlog only its end.
 */
export class Republisher {
  readonly #companion: Companion;
  readonly #publishGoogle: boolean;
  /** Record ids of positions that go out if their backlog brings no newer one. */
  readonly #held = new Set<number>();
  #queue: Promise<unknown> = Promise.resolve();

  constructor(companion: Companion, publishGoogle: boolean) {
    this.#companion = companion;
    this.#publishGoogle = publishGoogle;
  }

  /** Considers the positions with these record ids, or all. Calls take turns, so none overtakes a later one. */
  offer(ids?: number[]): Promise<void> {
    const done = this.#queue.then(async () => {
      for (const some of ids ? chunks(ids) : [undefined]) await this.#publish(some);
    });
    this.#queue = done.catch(() => undefined);
    return done;
  }

  offerHeld(): Promise<void> {
    return this.offer([...this.#held]);
  }

  async #publish(ids?: number[]): Promise<void> {
    const { store, publishOwnTracks } = this.#companion;
    const newest = await store.db
      .selectFrom("latest")
      .innerJoin("records", "records.id", "record_id")
      .innerJoin("devices", "devices.id", "latest.device_id")
      .select(["records.id", "user", "device", "backlog", "last_seen"])
      .select(["latest.device_id", "latest.tst", "latest.payload", "latest.source"])
      .where("scan_id", "is not", null)
      .$if(ids !== undefined, (query) => query.where("record_id", "in", ids!))
      .execute();
    for (const id of ids ?? []) this.#held.delete(id);
    for (const position of newest) {
      const google = position.source === "google";
      if (google && !this.#publishGoogle) continue;
      if (await isMidBacklog(store.db, position)) this.#held.add(position.id);
      // A broker would keep a retained message beyond Google's 30 days.
      else await publishOwnTracks(position, JSON.parse(position.payload) as Message, { retain: !google });
    }
  }
}
