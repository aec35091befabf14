import { writeRecord } from "../base/record";
import { Status } from "../generated/constants";
import { Block } from "./block";
import { putAp, putGap, putHead } from "./encode";
import { blockName } from "./keys";
import { packNow } from "./pack";
import { nextBlock, scanAp, seekScan } from "./read";
import { block, ring, scan } from "./ring";

const copy = Block.reserve();

/** Until a scan is deleted, and perhaps a definition with it, the two dictionaries are the same. */
let sameDictionary: bool = true;

function copyScan(): void {
  putHead(copy, scan);
  if (sameDictionary) copy.bytes.appendRange(block.bytes, scan.apsAt, block.position);
  else for (let i = 0; i < scan.count; i++) putAp(copy, scanAp(i));
}

/** Encoding needs the copy's dictionary, which reading it makes. */
function deleteScan(): void {
  putGap(copy);
  if (!sameDictionary) return;
  sameDictionary = false;
  copy.rewind(copy.firstId);
  while (copy.next(scan));
}

/** Whether `edit` changes anything in the loaded block. */
function wouldChange(from: u32, to: u32, edit: () => bool): bool {
  while (block.next(scan)) if (scan.count && scan.id >= from && scan.id < to && edit()) return true;
  return false;
}

function rewriteBlock(from: u32, to: u32, edit: () => bool): i32 {
  block.rewind(block.firstId);
  copy.begin(block.firstId);
  sameDictionary = true;
  while (block.next(scan)) {
    const edited = scan.count != 0 && scan.id >= from && scan.id < to && edit();
    if (scan.count) copyScan();
    else if (edited) deleteScan();
    else putGap(copy);
  }
  if (block.damaged || copy.damaged || copy.bytes.overflowed) return Status.FAILED;
  return writeRecord(blockName(block.firstId), copy.bytes);
}

/**
 * Offers `edit` each scan from `from` up to but not including `to`, perhaps twice. It may change `scan`, all
 * but its access points, and returns whether it did; a count of 0 deletes it. Each block that changes is
 * written anew and power-safely, so what was deleted is gone and no extra key is used. Returns a Status.
 */
export function rewriteScans(from: u32, to: u32, edit: () => bool): i32 {
  seekScan(from);
  do {
    if (!wouldChange(from, to, edit)) continue;
    const first = block.firstId;
    let result: i32 = Status.OK;
    if (first == ring.open) {
      result = packNow();
      seekScan(first);
    }
    if (result >= 0) result = rewriteBlock(from, to, edit);
    if (result < 0) return result;
  } while (block.nextId < to && nextBlock());
  return Status.OK;
}
