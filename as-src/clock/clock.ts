import { reserve } from "../base/arena";
import { Bytes } from "../base/bytes";
import { recall, retain, Retained } from "../base/retained";
import { EARLIEST_TIMESTAMP } from "../generated/constants";
import * as host from "../generated/host";

// The sleep timer's RC oscillator is off by about 1%, which is 14 minutes a day. Each wake trims the clock by
// the rate learned so far; sync.ts sets it and learns.

/** The age at which setting the clock is worth a join of its own. */
const STALE_SECONDS: u32 = 4 * 3600;
/** After two failures in a row the network probably has no time to give. The wait doubles up to STALE_SECONDS. */
const RETRY_SECONDS: u32 = 15 * 60;

@unmanaged
class ClockState {
  /** All that setting and trimming have added to the clock since power-on. */
  shiftMs: i64;
  /** The time to which the clock was last set, or 0. */
  setMs: i64;
  /** Steady milliseconds. */
  trimmedMs: i64;
  /** What trimming adds, in millionths. */
  rate: i32;
  /** The ids of the scans that the next setting may correct: from the one up to the other. */
  from: u32;
  to: u32;
  /** The time of the first of them. */
  earliest: u32;
  /** Steady seconds. */
  triedAt: u32;
  failures: u16;
  tried: bool;
  /** No second source has agreed with the last setting yet. */
  doubtful: bool;
  /** The last setting came from a browser. */
  offered: bool;
  /** Whether the module `redate` has a correction to make. */
  datingDue: bool;
}

@unmanaged
class Instant {
  ms: i64;
}

export const clock = reserve<ClockState>();
const instant = reserve<Instant>();
const window = Bytes.reserve(0);

export function loadClock(): ClockState {
  return recall(Retained.CLOCK, clock);
}

export function saveClock(): void {
  retain(Retained.CLOCK, clock);
}

export function clockMs(): i64 {
  host.clockGet(window.cover(instant));
  return instant.ms;
}

/** Moves the clock, but not steady time. The state must be loaded, and saved afterwards. */
export function shiftClock(ms: i64): void {
  instant.ms = clockMs() + ms;
  host.clockSet(window.cover(instant));
  clock.shiftMs += ms;
}

/** Unix seconds, or seconds since power-on while the clock is not set. */
export function clockSeconds(): u32 {
  return <u32>(clockMs() / 1000);
}

/** Unix seconds, or 0 while the clock is not set. */
export function validTime(): u32 {
  const now = clockSeconds();
  return now >= EARLIEST_TIMESTAMP ? now : 0;
}

/** The oscillator's own seconds, in which sleeps are counted. Only differences mean anything. */
export function steadySeconds(): u32 {
  return <u32>((clockMs() - loadClock().shiftMs) / 1000);
}

/** Makes up for the drift since the last wake. */
export function trimClock(): void {
  const steadyMs = clockMs() - loadClock().shiftMs;
  if (clock.rate) shiftClock(((steadyMs - clock.trimmedMs) * clock.rate) / 1000000);
  clock.trimmedMs = steadyMs;
  // A host may start with the right time.
  if (!clock.setMs && validTime()) clock.setMs = instant.ms;
  saveClock();
}

/** Notes that the scan of this id bears the clock's time. */
export function noteStamp(id: u32, time: u32): void {
  if (loadClock().from == clock.to) {
    clock.from = id;
    clock.earliest = time;
  }
  clock.to = id + 1;
  saveClock();
}

/** Whether to ask for the time, given the age from which a clock that was set well is worth it. */
export function clockIsOlderThan(seconds: u32): bool {
  const age = steadySeconds() - clock.triedAt;
  if (clock.datingDue) return false;
  if (clock.failures >= 2) return age >= RETRY_SECONDS << min(<i32>clock.failures - 2, 4);
  return !clock.tried || clock.failures > 0 || age >= seconds;
}

export function clockNeedsSync(): bool {
  return clockIsOlderThan(STALE_SECONDS);
}

/** The networks of the next place may have a time to give. */
export function forgetClockFailures(): void {
  clock.failures = min(loadClock().failures, 1);
  saveClock();
}

export function datingDue(): bool {
  return loadClock().datingDue;
}
