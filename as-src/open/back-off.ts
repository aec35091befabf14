import { reserve } from "../base/arena";
import { recall, retain, Retained } from "../base/retained";
import { steadySeconds } from "../clock/clock";

// Networks that failed in a way that may pass. They are kept in the retained bytes, by the hash of the SSID.

const SLOTS = 24;
const FIRST_PAUSE_SECONDS: u32 = 180;
const MAX_DOUBLINGS = 4;

@unmanaged
class Setback {
  network: u32;
  /** Steady seconds. */
  at: u32;
  /** In a row; 0 in a free slot. */
  failures: u16;
  /** Those of them that a weak signal or the broker cannot explain. */
  strikes: u16;
}

const setback = reserve<Setback>();

function partOf(slot: i32): i32 {
  return Retained.OPEN + slot * <i32>offsetof<Setback>();
}

/** Loads the network's setback and returns where it is kept. A new one takes a free slot, or the stalest. */
function find(network: u32): i32 {
  const now = steadySeconds();
  let stalest = 0;
  let greatestAge: u32 = 0;
  for (let slot = 0; slot < SLOTS; slot++) {
    if (recall(partOf(slot), setback).network == network) return partOf(slot);
    const age = setback.failures ? now - setback.at : u32.MAX_VALUE;
    if (age > greatestAge) stalest = slot;
    greatestAge = max(age, greatestAge);
  }
  setback.network = network;
  setback.failures = setback.strikes = 0;
  return partOf(stalest);
}

/** A failure before `since`, in another place, says nothing of this one. */
export function isBackedOff(network: u32, since: u32): bool {
  find(network);
  const pause = FIRST_PAUSE_SECONDS << min(<i32>setback.failures - 1, MAX_DOUBLINGS);
  return setback.failures > 0 && setback.at >= since && steadySeconds() - setback.at < pause;
}

/** Starts the next, longer pause. Returns the network's strikes so far. */
export function backOff(network: u32, strike: bool): i32 {
  const part = find(network);
  setback.at = steadySeconds();
  if (setback.failures <= <u16>MAX_DOUBLINGS) setback.failures++;
  if (strike) setback.strikes++;
  retain(part, setback);
  return setback.strikes;
}

export function forgetSetbacks(network: u32): void {
  const part = find(network);
  if (!setback.failures) return;
  setback.failures = setback.strikes = 0;
  retain(part, setback);
}
