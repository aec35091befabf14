import { reserve } from "../base/arena";
import { recall, retain, Retained } from "../base/retained";
import { BLOCK_SCANS } from "../log/block";

// A broker with a small packet limit hangs up on a whole block, and would do so for ever.

/** One refusal may be a lost connection. */
const REFUSALS_TO_HALVE: u8 = 2;
const TAKEN_TO_DOUBLE: u8 = 16;

@unmanaged
class BatchSize {
  /** 0 for a whole block. */
  limit: i32;
  /** Each in a row. */
  refused: u8;
  taken: u8;
}

const size = reserve<BatchSize>();

/** The most scans for the next batch. It comes before either of the notes. */
export function batchLimit(): i32 {
  return recall(Retained.BATCH, size).limit || BLOCK_SCANS;
}

export function noteBatchTaken(): void {
  size.refused = 0;
  if (++size.taken == TAKEN_TO_DOUBLE) {
    size.limit = min(2 * size.limit, <i32>BLOCK_SCANS) % BLOCK_SCANS;
    size.taken = 0;
  }
  retain(Retained.BATCH, size);
}

/** Returns whether the next batch will be smaller. */
export function noteBatchRefused(scans: i32): bool {
  size.taken = 0;
  if (size.refused < REFUSALS_TO_HALVE) size.refused++;
  const halves = scans > 1 && (size.limit > 0 || size.refused == REFUSALS_TO_HALVE);
  if (halves) size.limit = scans / 2;
  retain(Retained.BATCH, size);
  return halves;
}
