import { noteFault } from "../base/fault";
import { handOver } from "../base/handover";
import { validTime } from "../clock/clock";
import { hasExpired, SECONDS_PER_DAY } from "../log/read";
import { rewriteScans } from "../log/rewrite";
import { firstId, mountLog, ring, scan } from "../log/ring";
import { loadState, saveState, state } from "../web/state";

/** Few enough that a request which arrives meanwhile does not wait long. */
const IDS_AT_A_TIME: u32 = 512;

let today: u32 = 0;
let nextUncounted: u32 = 0;
let counted: u32 = 0;

function countAndPurge(): bool {
  if (scan.id >= nextUncounted) {
    counted++;
    nextUncounted = scan.id + 1;
  }
  if (!hasExpired(today)) return false;
  scan.located = false;
  return true;
}

/** Walks the next part of the log: erases locations whose terms have run out, and counts deleted scans. */
export function run(): void {
  mountLog();
  today = validTime() / SECONDS_PER_DAY;
  const from = max(loadState().tidiedTo, firstId());
  const to = from + min(ring.next - from, IDS_AT_A_TIME);
  const result = rewriteScans(from, to, countAndPurge);
  if (result < 0) noteFault("expired locations could not be erased", result);
  else state.gaps += to - from - counted;
  state.tidiedTo = to;
  state.tidied = to == ring.next;
  saveState();
  handOver("web");
}
