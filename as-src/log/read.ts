import { reserve } from "../base/arena";
import { Bytes } from "../base/bytes";
import { validTime } from "../clock/clock";
import { ApField } from "../generated/constants";
import { Block } from "./block";
import { NONE, survey } from "./keys";
import { block, firstId, loadBlock, loadOpenBlock, ring, scan } from "./ring";

// Walks the mounted log from old to new, leaving each scan in `scan`.

export const SECONDS_PER_DAY: u32 = 86400;

let wanted: u32 = 0;
let today: u32 = 0;
const mark = reserve<Block>();
const ap = Bytes.reserve(ApField.SIZE);

/** Loads the block that holds an id, or failing that the next one. */
function loadAround(id: u32): void {
  if (id < ring.open && loadBlock(id) == 0) return;
  let first = ring.open;
  if (id < ring.open) {
    const keys = survey(id);
    first = keys.before != NONE ? keys.before : keys.after;
  }
  if (first < ring.open) loadBlock(first);
  else loadOpenBlock();
}

/** The next call of `nextScan` gives the first scan whose id is at least this. */
export function seekScan(id: u32): void {
  wanted = max(id, firstId());
  today = validTime() / SECONDS_PER_DAY;
  loadAround(wanted);
}

function copyBlockState(to: Block, from: Block): void {
  memory.copy(changetype<usize>(to), changetype<usize>(from), offsetof<Block>());
}

/** Like `seekScan` and then `nextScan`, for a caller that will `rereadBlock`. */
export function firstScanFrom(id: u32): bool {
  seekScan(id);
  do {
    while (block.nextId < wanted && block.next(scan));
    copyBlockState(mark, block);
    if (nextInBlock()) return true;
  } while (nextBlock());
  return false;
}

/** Lets `nextInBlock` give the same scans again, without going through those before them. */
export function rereadBlock(): void {
  copyBlockState(block, mark);
}

/** Whether the location of `scan` is past the day on which its terms end. */
export function hasExpired(day: u32): bool {
  return scan.located && scan.expiryDay != 0 && scan.expiryDay <= day;
}

/** The next scan of the loaded block. */
export function nextInBlock(): bool {
  while (block.next(scan)) {
    if (!scan.count || scan.id < wanted) continue;
    if (hasExpired(today)) scan.located = false;
    return true;
  }
  return false;
}

/** Moves on from a block that has been read to its end. False after the last. */
export function nextBlock(): bool {
  if (block.firstId >= ring.open) return false;
  const first = block.firstId;
  if (block.nextId > first && block.nextId < ring.open && loadBlock(block.nextId) == 0) return true;
  // Only damage leaves a hole between blocks.
  const after = block.nextId == ring.open ? NONE : survey(first).after;
  if (after < ring.open) loadBlock(after);
  else loadOpenBlock();
  return true;
}

export function nextScan(): bool {
  while (!nextInBlock()) if (!nextBlock()) return false;
  return true;
}

/** Leaves the scan with this id in `scan`, if there is one. */
export function findScan(id: u32): bool {
  seekScan(id);
  return nextScan() && scan.id == id;
}

/** The nth access point of `scan` as an ApField record, valid until the next call. */
export function scanAp(n: i32): Bytes {
  return block.expand(scan.pairs.at(2 * n), scan.pairs.at(2 * n + 1), ap);
}
