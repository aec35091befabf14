import { reserve } from "../base/arena";
import { Bytes } from "../base/bytes";
import { recall, retain, Retained } from "../base/retained";
import { EARLIEST_TIMESTAMP } from "../generated/constants";
import * as host from "../generated/host";

/** The sleep timer's RC oscillator drifts by seconds an hour. */
const RESYNC_SECONDS: u32 = 4 * 3600;
/** After two failures in a row the network probably has no time to give. */
const RETRY_SECONDS: u32 = 15 * 60;

@unmanaged
class ClockState {
  /** All that setting has added to the clock since power-on. */
  shiftMs: i64;
  /** What turns the time of an undated scan into a date; 0 until the clock is set. */
  datingSeconds: u32;
  /** One more than the id of the first scan since power-on that is still undated; 0 if none is. */
  undatedFrom: u32;
  /** Steady seconds. */
  triedAt: u32;
  failures: u32;
  tried: bool;
}

@unmanaged
class Instant {
  ms: i64;
}

const state = reserve<ClockState>();
const instant = reserve<Instant>();
const window = Bytes.reserve(0);

export function clockState(): ClockState {
  return recall(Retained.CLOCK, state);
}

export function saveClockState(): void {
  retain(Retained.CLOCK, state);
}

function clockMs(): i64 {
  host.clockGet(window.cover(instant));
  return instant.ms;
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

/** Seconds that run through sleep and do not jump when the clock is set. Only differences mean anything. */
export function steadySeconds(): u32 {
  return <u32>((clockMs() - clockState().shiftMs) / 1000);
}

export function clockNeedsSync(): bool {
  const age = steadySeconds() - state.triedAt;
  if (state.failures >= 2) return age >= RETRY_SECONDS;
  return !state.tried || state.failures > 0 || age >= RESYNC_SECONDS;
}

/** Ends a try at getting the time: Unix milliseconds, or 0 if none came. Returns whether the clock was set. */
export function finishSync(unixMs: i64): bool {
  const plausible = unixMs >= <i64>EARLIEST_TIMESTAMP * 1000;
  state.triedAt = steadySeconds();
  state.tried = true;
  state.failures = plausible ? 0 : state.failures + 1;
  if (plausible) {
    const first = validTime() == 0;
    state.shiftMs += unixMs - instant.ms;
    if (first) state.datingSeconds = <u32>((state.shiftMs + 500) / 1000);
    instant.ms = unixMs;
    host.clockSet(window.cover(instant));
  }
  saveClockState();
  return plausible;
}

/** Whether the module `redate` has work to do. */
export function datingDue(): bool {
  return clockState().undatedFrom != 0 && state.datingSeconds != 0;
}
