import { eraseRecord, writeRecord } from "../base/record";
import { Status } from "../generated/constants";
import * as host from "../generated/host";
import { putGap } from "./encode";
import { blockName, survey } from "./keys";
import { beginChange, block, endChange, eraseLoose, firstId, loadOpenBlock, ring, scan } from "./ring";

/** With 128 loose scans and the few other records, this keeps NVS under 400 keys. */
export const MAX_BLOCKS = 256;
/**
 * Entries left free, of 16,002. Loose scans and changed records need about 800. The rest lets NVS reclaim
 * pages that are mostly dead; in a fuller store it spends its erases on moving live data.
 */
export const HEADROOM = 5000;

/** Erases the oldest block. The newest stays, since its end marks the next id. */
export function evictOldest(): bool {
  const keys = survey(ring.oldest);
  if (keys.after >= ring.open || eraseRecord(blockName(keys.oldestBlock)) < 0) return false;
  ring.oldest = keys.after;
  ring.blocks = keys.blocks - 1;
  return true;
}

/** Whether a build that limits its scans no longer offers any of the oldest block's. */
function oldestIsUnwanted(): bool {
  return firstId() > ring.oldest && survey(ring.oldest).after <= firstId();
}

function isCrowded(): bool {
  return ring.blocks > MAX_BLOCKS || host.kvFree() < HEADROOM || oldestIsUnwanted();
}

/** Makes room for the next block. Only new scans call for that, so an edit never costs old ones. */
export function makeRoom(): void {
  while (isCrowded() && evictOldest());
}

/** Loads the loose scans and reads them all, so that `block` can be added to. False if some are damaged. */
export function openForAppending(): bool {
  loadOpenBlock();
  let whole = block.position;
  while (block.next(scan)) whole = block.position;
  if (block.nextId == ring.next) return true;
  block.bytes.length = whole;
  while (block.nextId < ring.next) putGap(block);
  return false;
}

/** Stores `block`, which starts at `ring.open`, in place of the loose scans, and begins the next. */
export function packBlock(): i32 {
  beginChange();
  let result = writeRecord(blockName(ring.open), block.bytes);
  while (result == Status.NO_SPACE && !ring.takingOver && evictOldest()) {
    result = writeRecord(blockName(ring.open), block.bytes);
  }
  if (result < 0) return result;
  eraseLoose(ring.open, ring.next);
  ring.open = ring.next = block.nextId;
  ring.blocks++;
  endChange();
  block.begin(ring.open);
  return Status.OK;
}

/** Packs the loose scans early, so that they can be edited. */
export function packNow(): i32 {
  if (ring.open == ring.next) return Status.OK;
  openForAppending();
  return packBlock();
}
