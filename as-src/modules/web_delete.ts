import { handOver } from "../base/handover";
import { Status } from "../generated/constants";
import { rewriteScans } from "../log/rewrite";
import { clearLog, mountLog, scan } from "../log/ring";
import { hasQuery, readPath } from "../web/query";
import { refuse, replyWritten } from "../web/reply";
import { findRequestedScan } from "../web/scan-id";
import { loadState, saveState, state } from "../web/state";

function erase(): bool {
  scan.count = 0;
  return true;
}

function deleteOne(): void {
  if (!findRequestedScan()) return;
  const id = scan.id;
  const result = rewriteScans(id, id + 1, erase);
  if (result >= 0 && id < state.tidiedTo) state.gaps++;
  replyWritten(result);
}

function deleteAll(): void {
  // `/api/scans?id=7` is a slip for `/api/scan?id=7`, and must not cost the whole log.
  if (hasQuery())
    return refuse(
      "400 Bad Request",
      "This deletes every scan and takes no query. For one scan, use /api/scan.",
    );
  const result = clearLog();
  if (result >= 0) state.gaps = 0;
  replyWritten(result);
}

/** DELETE /api/scans and /api/scan. */
export function run(): void {
  loadState();
  if (mountLog() == Status.UNMOUNTED) replyWritten(Status.UNMOUNTED);
  else if (readPath().is("/api/scans")) deleteAll();
  else deleteOne();
  saveState();
  handOver("web");
}
