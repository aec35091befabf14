import { Bytes } from "../base/bytes";
import { EARLIEST_TIMESTAMP, Status } from "../generated/constants";
import * as host from "../generated/host";
import { hasRoom, putScan } from "./encode";
import { looseKey } from "./keys";
import { evictOldest, makeRoom, openForAppending, packBlock } from "./pack";
import { beginChange, block, endChange, ring, scan } from "./ring";

const record = Bytes.reserve(0);

function writeLoose(): i32 {
  beginChange();
  if (ring.open == ring.next) makeRoom();
  let result = host.kvSet(looseKey(ring.next), record);
  while (result == Status.NO_SPACE && evictOldest()) result = host.kvSet(looseKey(ring.next), record);
  if (result < 0) return result;
  ring.next++;
  endChange();
  return Status.OK;
}

/** Makes a scan of ApField records durable. `time` is the clock's reading, set or not. Returns a Status. */
export function appendScan(aps: Bytes, time: u32, moving: bool): i32 {
  if (!openForAppending() || !hasRoom(block, aps)) {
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
