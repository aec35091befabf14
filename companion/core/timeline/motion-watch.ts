/** Feeds a device's new scans, or else its positions, to a `Motion`. */
import { isNews } from "../base/time.ts";
import type { Db } from "../store/store.ts";
import type { DeviceState, LastPosition } from "./devices.ts";
import { Motion } from "./motion.ts";
import { scansUntil } from "./history.ts";

/** Enough scans to know the place where a tracker rests. */
const RECENT_SCANS = 30;

export class MotionWatch {
  readonly #motion = new Motion();
  /** The last position's payload, or the last scan's id. */
  #seen: string | number | undefined;
  /** When the device set off, until that is told. */
  #startedAt: number | undefined;

  /** Scans that arrived before `since` only show where the device was. */
  constructor(private readonly since: number) {}

  get moving(): boolean {
    return this.#motion.moving;
  }

  /** True once for each start: if it was just now, or if a tracker that was out of reach is still on its way. */
  async hasSetOff(db: Db, { id, lastScan, position }: DeviceState): Promise<boolean> {
    if (lastScan !== null) await this.#followScans(db, id);
    else if (position) this.#followPosition(position);
    const due = isNews(this.#startedAt ?? 0);
    if (due) this.#startedAt = undefined;
    return due;
  }

  #note(setOff: boolean, tst: number): void {
    if (setOff || (this.#startedAt !== undefined && this.#motion.underWay)) this.#startedAt = tst;
  }

  #followPosition({ payload, tst, receivedAt, facts: { lat, lon: lng, acc = 0 } }: LastPosition): void {
    if (payload === this.#seen || lat === undefined || lng === undefined) return;
    this.#seen = payload;
    const time = tst || receivedAt;
    this.#note(this.#motion.locate({ lat, lng, accuracy: Math.max(acc, 0) }, time), time);
  }

  async #followScans(db: Db, deviceId: number): Promise<void> {
    const range = { limit: RECENT_SCANS, afterId: Number(this.#seen) };
    for (const { id, scan, receivedAt } of await scansUntil(db, deviceId, range)) {
      const setOff = this.#motion.hear(scan);
      if (receivedAt >= this.since) this.#note(setOff, scan.timestamp);
      this.#seen = id;
    }
  }
}
