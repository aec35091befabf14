import { noteFault } from "../base/fault";
import { handOver } from "../base/handover";
import {
  correction,
  finishCorrection,
  loadCorrection,
  saveCorrection,
  shiftOf,
  TOLERATED_SECONDS,
} from "../clock/correction";
import { Status } from "../generated/constants";
import { findScan, nextInBlock, nextScan, seekScan } from "../log/read";
import { rewriteScans } from "../log/rewrite";
import { block, mountLog, scan } from "../log/ring";
import { delivery, loadDelivery, saveDelivery } from "../uplink/delivery";
import { link, loadLink, sendOrLeave, Via } from "../uplink/link";

function isOff(): bool {
  return abs(shiftOf(scan.time)) >= (scan.id < delivery.cursor ? TOLERATED_SECONDS : 1);
}

function correct(): bool {
  if (!isOff()) return false;
  scan.time += shiftOf(scan.time);
  scan.undated = false;
  return true;
}

function findNextOff(): bool {
  seekScan(correction.from);
  while (nextScan() && scan.id < correction.to) if (isOff()) return true;
  return false;
}

function endOfBlock(): u32 {
  while (nextInBlock());
  return min(block.nextId, correction.to);
}

/** Scans that went out with a wrong date or none go out again, so that the receiver can correct them too. */
function sendAgainFrom(id: u32): void {
  if (delivery.cursor <= id) return;
  delivery.cursor = id;
  saveDelivery();
}

/** From `scan` to the end of its block. Returns a Status. */
function correctBlock(): i32 {
  const from = (correction.from = scan.id);
  correction.witness = scan.time + 1;
  const to = endOfBlock();
  sendAgainFrom(from);
  const result = saveCorrection();
  correction.from = to;
  return result < 0 ? result : rewriteScans(from, to, correct);
}

function correctAll(): void {
  mountLog();
  loadDelivery();
  const wasWritten = correction.witness && findScan(correction.from) && scan.time + 1 != correction.witness;
  if (wasWritten) correction.from = endOfBlock();
  let failure: i32 = Status.OK;
  while (findNextOff()) failure = min(failure, correctBlock());
  if (failure) noteFault("earlier scans could not be dated", failure);
}

/** Makes the correction that setting the clock has ordered, a block at a time. */
export function run(): void {
  if (loadCorrection()) correctAll();
  finishCorrection();
  if (loadLink().via == Via.WEB) handOver("web");
  else if (link.via != Via.NONE) sendOrLeave();
}
