import { Bytes } from "../base/bytes";
import { putUnsigned } from "../base/numbers";
import { MAX_APS } from "../log/block";
import { putCoordinates, putScanHead } from "../log/json";
import { nextScan, seekScan } from "../log/read";
import { block, firstId, ring, scan } from "../log/ring";
import { beginJsonReply, body, clientIsGone, endReply } from "./reply";
import { renewDeadline } from "./state";

// The rows of GET /api/scans. The log must be mounted.

/** A BSSID takes a u64 here, so that one step compares it. */
const SLOT_BYTES = 8;

let previous = Bytes.reserve(MAX_APS * SLOT_BYTES);
let current = Bytes.reserve(MAX_APS * SLOT_BYTES);

function holds(bssids: Bytes, bssid: u64): bool {
  for (let at = bssids.start, end = at + bssids.length; at < end; at += SLOT_BYTES) {
    if (load<u64>(at) == bssid) return true;
  }
  return false;
}

/** Adds a BSSID to `current` once, and returns what that does to the difference from `previous`. */
function addBssid(radio: u64): i32 {
  const bssid = radio << 16;
  if (holds(current, bssid)) return 0;
  store<u64>(current.start + current.length, bssid);
  current.length += SLOT_BYTES;
  return holds(previous, bssid) ? -1 : 1;
}

/** How many BSSIDs came or went between the scan last given here and `scan`; -1 for the first. */
function countDiffs(): i32 {
  const spare = previous;
  previous = current;
  current = spare.clear();
  let diffs = previous.length / SLOT_BYTES;
  for (let i = 0; i < scan.count; i++) diffs += addBssid(block.entry(scan.pairs.at(2 * i)).radio);
  return previous.length ? diffs : -1;
}

function putRow(): void {
  const diffs = countDiffs();
  putUnsigned(putScanHead(body.text("{")).text(',"aps":'), scan.count);
  if (diffs >= 0) putUnsigned(body.text(',"diffs":'), diffs);
  if (scan.located) putCoordinates(body.text(","));
  body.text(scan.located && scan.google ? ',"location_source":"google"}' : "}");
}

function nextBefore(end: u32): bool {
  return nextScan() && scan.id < end;
}

function countScans(from: u32, end: u32): u32 {
  let count: u32 = 0;
  renewDeadline();
  for (seekScan(from); nextBefore(end);) count++;
  return count;
}

/**
 * Seeks to the newest `limit` scans before `end`, past the one before them, which the first row's `diffs`
 * needs. The log reads only forwards and its ids have gaps, so this looks back ever further.
 */
function seekPage(limit: u32, end: u32): void {
  const oldest = firstId();
  if (end <= oldest || limit >= end - oldest) return seekScan(oldest);
  let from = end - limit - 1;
  let count = countScans(from, end);
  while (count <= limit && from > oldest) {
    const further = from - min(end - from, from - oldest);
    count += countScans(further, from);
    from = further;
  }
  for (seekScan(from); count > limit && nextScan(); count--) countDiffs();
}

export function listScans(limit: u32, before: u32): void {
  const end = min(before, ring.next);
  seekPage(limit, end);
  beginJsonReply().text("[");
  for (let first = true; !clientIsGone() && nextBefore(end); first = false) {
    if (!first) body.text(",");
    putRow();
  }
  body.text("]");
  endReply();
}
