import type { Batch } from "./batch.ts";
import { EARLIEST_TIMESTAMP, type Scan } from "./scan.ts";

/** The most that a sleeping chip's clock is believed to gain or lose. */
const MAX_DRIFT = 0.02;

/** What one batch showed of a device's clock. The receiver keeps it for that device's next batch. */
export interface ClockMark {
  logId: number;
  unsureFrom: number;
  now: number;
  /** The receiver's time minus the device's. */
  offset: number;
}

/**
 * Dates, by the time of receipt, the scans of a device that can get no time itself. Undated scans get a date,
 * and the drift of a clock that was once set is spread over the scans since. A batch that waited in a queue
 * seems to come from a slow clock, so only as much of that is believed as drift can explain.
 */
export function dateOnReceipt(
  { logId, clock, scans }: Pick<Batch, "logId" | "clock" | "scans">,
  receivedAt: number,
  last?: ClockMark,
): { scans: Scan[]; mark?: ClockMark } {
  if (clock?.unsureFrom === undefined || receivedAt < EARLIEST_TIMESTAMP) return { scans };
  const { now, unsureFrom, setAt, readings = [] } = clock;
  const follows = last?.logId === logId && last.unsureFrom === unsureFrom && last.now <= now;
  const offset = Math.min(receivedAt - now, follows ? last.offset + MAX_DRIFT * (now - last.now) : Infinity);
  if (setAt !== undefined && Math.abs(offset) >= MAX_DRIFT * (now - setAt)) return { scans };

  function timeOf(scan: Scan, index: number): number {
    if (setAt === undefined) return (readings[index + readings.length - scans.length] ?? NaN) + offset;
    if (scan.time_valid === false) return NaN;
    return scan.timestamp + (offset * Math.max(scan.timestamp - setAt, 0)) / (now - setAt);
  }

  const dated = scans.map((scan, index): Scan => {
    const timestamp = Math.round(Math.min(timeOf(scan, index), receivedAt));
    if (scan.id < unsureFrom || !(timestamp >= EARLIEST_TIMESTAMP)) return scan;
    const copy = { ...scan, timestamp };
    delete copy.time_valid;
    return copy;
  });
  return { scans: dated, mark: { logId, unsureFrom, now, offset } };
}
