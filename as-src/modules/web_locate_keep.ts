import { noteFault } from "../base/fault";
import { handOver } from "../base/handover";
import { validTime } from "../clock/clock";
import { rewriteScans } from "../log/rewrite";
import { mountLog } from "../log/ring";
import { loadLookup, lookup } from "../web/locate/lookup";
import { placeScan } from "../web/locate/place";
import { loadState, saveState } from "../web/state";

function cache(): void {
  mountLog();
  const result = rewriteScans(lookup.id, lookup.id + 1, placeScan);
  if (result < 0) noteFault("a location could not be kept", result);
}

/** Keeps the service's answer in the scan's own record. */
export function run(): void {
  // Without the date, there is no knowing when Google's answer must go.
  if (!loadLookup().google || validTime()) cache();
  loadState().lookedUp = true;
  saveState();
  handOver("web_locate");
}
