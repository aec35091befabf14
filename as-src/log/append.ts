import { Bytes } from "../base/bytes";
import { EARLIEST_TIMESTAMP, Status } from "../generated/constants";
import * as host from "../generated/host";
import { hasRoom, putScan } from "./encode";
import { looseKey } from "./keys";
import { evictOldest, makeRoom, openForAppending, packBlock } from "./pack";
import { beginChange, block, endChange, keepOpenBlock, ring, scan } from "./ring";

const record = Bytes.reserve(0);
let whole: bool = false;

function writeLoose(): i32 {
  beginChange();
  if (ring.open == ring.next) makeRoom();
  let result = host.kvSet(looseKey(ring.next), record);
  while (result == Status.NO_SPACE && evictOldest()) result = host.kvSet(looseKey(ring.next), record);
  if (result < 0) return result;
  ring.next++;
  endChange();
  keepOpenBlock();
  return Status.OK;
}

/** Loads what `appendScan` adds to. It can be done before the scan, with the radio off. */
export function prepareAppend(): void {
  whole = openForAppending();
}

function fits(aps: Bytes): bool {
  return whole && hasRoom(block, aps);
}

/** Whether `appendScan` will pack a block or may evict one, which can take a second. */
export function appendIsSlow(aps: Bytes): bool {
  return ring.open == ring.next || !fits(aps);
}

/** Makes a scan of ApField records durable. `time` is the clock's reading, set or not. Returns a Status. */
export function appendScan(aps: Bytes, time: u32, moving: bool): i32 {
  if (!fits(aps)) {
    const result = packBlock();
    if (result < 0) return result;
  }
  scan.time = time;
  scan.undated = time < EARLIEST_TIMESTAMP;
  scan.moving = moving;
  scan.located = false;
  const start = block.bytes.length;
  putScan(block, scan, aps);
  record.view(block.bytes, start, block.bytes.length);
  return writeLoose();
}
