import { EARLIEST_TIMESTAMP } from "../generated/constants";
import {
  clock,
  clockIsOlderThan,
  clockMs,
  clockNeedsSync,
  loadClock,
  saveClock,
  shiftClock,
  steadySeconds,
} from "./clock";
import { correction, saveCorrection, shiftOf, TOLERATED_SECONDS } from "./correction";

// What a new time means for the clock, for its rate, and for the scans that it has stamped since the last.

/** Over a shorter span, the error of the answers would pass for drift. */
const LEARNING_SECONDS: u32 = 600;
/** The same where one of the two times is a browser's, which may be a minute off. */
const LEARNING_SECONDS_FROM_BROWSER: u32 = 6 * 3600;
/** Keeps a drift of 1.5% that has not been learned within TOLERATED_SECONDS. */
const REFRESH_SECONDS: u32 = 1800;
/** Drift explains an error of up to a twentieth of the span, and NOISE_MS. */
const MAX_RATE = 50000;
const NOISE_MS = 5000;

function roundedSeconds(ms: i64): i32 {
  return <i32>((ms + (ms < 0 ? -500 : 500)) / 1000);
}

function planCorrection(stepMs: i64, driftMs: i64, spanMs: i64): void {
  correction.from = clock.from;
  correction.to = clock.to;
  correction.step = roundedSeconds(stepMs);
  correction.drift = roundedSeconds(driftMs);
  correction.start = <u32>(clock.setMs / 1000);
  correction.span = <u32>max(spanMs / 1000, 1);
  const worst = max(abs(shiftOf(clock.earliest)), abs(shiftOf(correction.start + correction.span)));
  clock.datingDue = clock.from != clock.to && worst >= TOLERATED_SECONDS;
}

/** If flash fails, the clock is set all the same and the scans keep their times. */
function keep(): void {
  if (clock.datingDue) clock.datingDue = saveCorrection() >= 0;
  saveClock();
}

/**
 * The clock was not set, or else one of two times is wrong. Scans follow the new time unless theirs had been
 * confirmed, and stay open to correction: the rate that is learned next holds for them too.
 */
function step(errorMs: i64): void {
  if (clock.doubtful || !clock.setMs) planCorrection(errorMs, 0, 0);
  else clock.from = clock.to;
  // The rate itself may be what is wrong.
  clock.rate = 0;
  clock.earliest += roundedSeconds(errorMs);
  clock.doubtful = true;
}

function learn(errorMs: i64, spanMs: i64): void {
  planCorrection(0, errorMs, spanMs);
  clock.rate = min(max(clock.rate + <i32>((errorMs * 1000000) / spanMs), -MAX_RATE), MAX_RATE);
  clock.from = clock.to;
  clock.doubtful = false;
}

function isLongEnough(spanMs: i64, offered: bool): bool {
  return spanMs >= 1000 * <i64>(offered || clock.offered ? LEARNING_SECONDS_FROM_BROWSER : LEARNING_SECONDS);
}

function setTime(unixMs: i64, offered: bool): void {
  const errorMs = unixMs - clockMs();
  const spanMs = unixMs - errorMs - clock.setMs;
  if (!clock.setMs || abs(errorMs) > NOISE_MS + abs(spanMs) / (1000000 / MAX_RATE)) step(errorMs);
  else if (isLongEnough(spanMs, offered)) learn(errorMs, spanMs);
  else if (clock.offered && !offered) step(errorMs);
  else return;
  clock.offered = offered;
  clock.setMs = unixMs;
  shiftClock(errorMs);
}

function isPlausible(unixMs: i64): bool {
  return unixMs >= <i64>EARLIEST_TIMESTAMP * 1000 && unixMs / 1000 <= <i64>u32.MAX_VALUE;
}

/** Whether to ask for the time on a network that has been joined anyway. */
export function clockWantsSync(): bool {
  return clockIsOlderThan(loadClock().doubtful ? LEARNING_SECONDS : REFRESH_SECONDS);
}

/** Ends a try at getting the time: Unix milliseconds, or 0 if none came. Returns whether one came. */
export function finishSync(unixMs: i64): bool {
  clock.triedAt = steadySeconds();
  clock.tried = true;
  clock.failures = isPlausible(unixMs) ? 0 : min(clock.failures + 1, 100);
  if (!clock.failures) setTime(unixMs, false);
  keep();
  return !clock.failures;
}

/** Takes the time of the owner's browser, unless a time server has answered lately. Returns whether it did. */
export function offerTime(unixMs: i64): bool {
  const wanted = clockNeedsSync() || clock.failures > 0;
  if (!wanted || clock.datingDue || !isPlausible(unixMs)) return false;
  setTime(unixMs, true);
  keep();
  return true;
}
