import { handOver } from "../base/handover";
import { putScanJson } from "../log/json";
import { mountLog } from "../log/ring";
import { ABSENT, numberParameter, readPath } from "../web/query";
import { beginJsonReply, endReply, refuseField } from "../web/reply";
import { findRequestedScan } from "../web/scan-id";
import { listScans } from "../web/scan-list";

function showList(): void {
  const limit = numberParameter("limit");
  const before = numberParameter("before");
  if (limit != ABSENT && limit < 1) refuseField("limit", "a whole number from 1");
  else if (before != ABSENT && before < 0) refuseField("before", "the number of a scan");
  else
    listScans(limit == ABSENT ? u32.MAX_VALUE : <u32>limit, before == ABSENT ? u32.MAX_VALUE : <u32>before);
}

function showScan(): void {
  if (!findRequestedScan()) return;
  putScanJson(beginJsonReply());
  endReply();
}

/** GET /api/scans and /api/scan. */
export function run(): void {
  mountLog();
  if (readPath().is("/api/scans")) showList();
  else showScan();
  handOver("web");
}
