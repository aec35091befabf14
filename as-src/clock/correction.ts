import { reserve } from "../base/arena";
import { Bytes } from "../base/bytes";
import { eraseRecord, named, readRecord, writeRecord } from "../base/record";
import { clock, loadClock, saveClock } from "./clock";

const VERSION: u32 = 1;
const RECORD = "redate";
/** A smaller error is not worth rewriting flash for, or sending a scan again. */
export const TOLERATED_SECONDS = 30;

/** The record "redate", as it is in flash. It lets a correction outlast a power cut, and be made only once. */
@unmanaged
class Correction {
  version: u32;
  /** The ids that are left: from the one up to the other. */
  from: u32;
  to: u32;
  /** A scan of time t gains `step + drift * (t - start) / span` seconds. */
  step: u32;
  drift: i32;
  start: u32;
  span: u32;
  /** Once work on the block of `from` has begun: one more than the time that this scan had before. */
  witness: u32;
}

export const correction = reserve<Correction>();
const window = Bytes.reserve(0);

export function loadCorrection(): bool {
  return readRecord(named(RECORD), window.cover(correction)) > 0 && correction.version == VERSION;
}

/** Returns a Status. */
export function saveCorrection(): i32 {
  correction.version = VERSION;
  return writeRecord(named(RECORD), window.cover(correction));
}

export function finishCorrection(): void {
  eraseRecord(named(RECORD));
  loadClock().datingDue = false;
  saveClock();
}

/** Takes up a correction that a loss of power interrupted. */
export function recoverCorrection(): void {
  loadClock();
  clock.datingDue = loadCorrection();
  saveClock();
}

export function shiftOf(time: u32): i32 {
  return correction.step + <i32>((<i64>correction.drift * <i32>(time - correction.start)) / correction.span);
}
