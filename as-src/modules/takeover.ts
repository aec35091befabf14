import { Bytes } from "../base/bytes";
import { noteFault } from "../base/fault";
import { handOver } from "../base/handover";
import { Limit, Status } from "../generated/constants";
import * as host from "../generated/host";
import { mountLog, ring, writeHeader } from "../log/ring";
import { legacyKey } from "../takeover/legacy";
import { dropOldestLegacy, legacyStart, takeOverScans } from "../takeover/scans";
import { takeOverBlocklist, takeOverSettings } from "../takeover/settings";

/** A thousand scans, each with two keys to erase. If that is not enough, the next wake goes on. */
const TAKEOVER_MS = 180000;

const logId = Bytes.reserve(4);

function startLog(): i32 {
  if (ring.exists) return Status.OK;
  host.randomFill(logId);
  return writeHeader(logId.u32At(0), legacyStart(), true);
}

/** Every step can be repeated, and the header says "done" only after the last. */
function takeOver(): i32 {
  let result = takeOverSettings();
  if (result >= 0) result = takeOverBlocklist();
  if (result >= 0) result = startLog();
  if (result >= 0) result = takeOverScans();
  if (result >= 0) result = host.legacyErase(legacyKey(""));
  return result >= 0 || result == Status.NOT_FOUND ? writeHeader(ring.id, ring.floor, false) : result;
}

/** Makes the log, with whatever ESP32_Locator left in flash. On a blank device that is nothing. */
export function run(): void {
  host.deadline(TAKEOVER_MS);
  mountLog();
  let result = takeOver();
  while (result == Status.NO_SPACE && dropOldestLegacy()) result = takeOver();
  if (result < 0) noteFault("the scan log could not be set up", result);
  host.deadline(Limit.DEADLINE_MS);
  handOver("scan");
}
