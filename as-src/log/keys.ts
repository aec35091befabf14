import { reserve } from "../base/arena";
import { Bytes } from "../base/bytes";
import { parseUnsigned, putHex } from "../base/numbers";
import * as host from "../generated/host";

export const NONE = u32.MAX_VALUE;

const key = Bytes.reserve(15);

/** The record that holds the block which starts at an id. Valid until the next call here. */
export function blockName(firstId: u32): Bytes {
  return putHex(key.clear().text("b"), firstId, 8, false);
}

/** The key of a scan that is not yet packed. Valid until the next call here. */
export function looseKey(id: u32): Bytes {
  return putHex(key.clear().text("s"), id, 8, false);
}

/** What the keys in flash say about the log, seen from one id. An id that does not exist is NONE. */
@unmanaged
class Survey {
  blocks: i32;
  /** The last block that starts at or before the id. */
  before: u32;
  /** The first block that starts after the id. */
  after: u32;
  oldestBlock: u32;
  oldestLoose: u32;
  /** One past the newest loose scan; 0 if there is none. */
  looseEnd: u32;
}

const found = reserve<Survey>();

function countBlock(firstId: u32, from: u32): void {
  found.blocks++;
  found.oldestBlock = min(found.oldestBlock, firstId);
  if (firstId > from) found.after = min(found.after, firstId);
  else if (found.before == NONE || firstId > found.before) found.before = firstId;
}

function countLoose(id: u32): void {
  found.oldestLoose = min(found.oldestLoose, id);
  found.looseEnd = max(found.looseEnd, id + 1);
}

/** Goes through every key, so it is for the rare steps: mounting, evicting and seeking. */
export function survey(from: u32): Survey {
  found.blocks = found.looseEnd = 0;
  found.before = found.after = found.oldestBlock = found.oldestLoose = NONE;
  for (let length = host.kvNext(1, key); length != 0; length = host.kvNext(0, key)) {
    // Half a pass would show a shorter log, whose ids would then be used again.
    if (length < 0) unreachable();
    const id = parseUnsigned(key, 1, 9, 16);
    if (id < 0) continue;
    if (key.hasAt(0, "b")) countBlock(<u32>id, from);
    else if (key.hasAt(0, "s")) countLoose(<u32>id);
  }
  return found;
}
