/** Feeds a device's new scans, or else its positions, to a `Motion`. */
import { readScans } from "../../core/store/scan-rows.ts";
import type { Db } from "../../core/store/store.ts";
import { NEWS_SECONDS, nowSeconds } from "../../core/base/time.ts";
import { Motion } from "./motion.ts";
import { positionOf, type Report } from "./report.ts";

/** Enough scans to know the place where a tracker rests. */
const RECENT_SCANS = 30;

export class MotionWatch {
  readonly #db: Db;
  readonly #since: number;
  readonly #motion = new Motion();
  #payload: string | null = null;
  #scanned = 0;
  /** When the device set off, until that is told. */
  #startedAt: number | undefined;

  /** Scans that arrived before `since` only show where the device was. */
  constructor(db: Db, since: number) {
    this.#db = db;
    this.#since = since;
  }

  get moving(): boolean {
    return this.#motion.moving;
  }

  /** True once for each start: if it was just now, or if a tracker that was out of reach is still on its way. */
  async hasSetOff(report: Report): Promise<boolean> {
    if (report.scanned === null) this.#followPosition(report);
    else await this.#followScans(report.id, report.scanned);
    const due = nowSeconds() - (this.#startedAt ?? 0) <= NEWS_SECONDS;
    if (due) this.#startedAt = undefined;
    return due;
  }

  #note(setOff: boolean, tst: number): void {
    if (setOff || (this.#startedAt !== undefined && this.#motion.underWay)) this.#startedAt = tst;
  }

  #followPosition(report: Report): void {
    if (report.payload === this.#payload) return;
    this.#payload = report.payload;
    const { lat, lon: lng, acc = 0, tst = report.last_seen } = positionOf(report) ?? {};
    if (lat === undefined || lng === undefined) return;
    this.#note(this.#motion.locate({ lat, lng, accuracy: Math.max(acc, 0) }, tst), tst);
  }

  async #followScans(deviceId: number, newest: number): Promise<void> {
    if (newest === this.#scanned) return;
    const rows = await this.#db
      .selectFrom("scans")
      .selectAll()
      .where("device_id", "=", deviceId)
      .where((eb) => eb.between("sort_time", this.#scanned + 1, newest))
      .orderBy("sort_time", "desc")
      .limit(RECENT_SCANS)
      .execute();
    this.#scanned = newest;
    for (const { scan, receivedAt } of await readScans(this.#db, rows.reverse())) {
      const setOff = this.#motion.hear(scan);
      if (receivedAt >= this.#since) this.#note(setOff, scan.timestamp);
    }
  }
}
