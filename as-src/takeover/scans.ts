import { Bytes } from "../base/bytes";
import { ApField, EARLIEST_TIMESTAMP, LegacyType, Status } from "../generated/constants";
import * as host from "../generated/host";
import { MAX_APS } from "../log/block";
import { hasRoom, putGap, putScan } from "../log/encode";
import { packBlock } from "../log/pack";
import { block, ring, scan } from "../log/ring";
import { judgeScan } from "../scan/stay";
import { legacyNumber, numberedKey, scaledDouble } from "./legacy";

// A legacy scan is erased only once the block that holds it is in flash, so a cut anywhere is harmless.

const HEAD_BYTES = 11;
const COUNT_AT = 2;
const TIME_AT = 3;
const LOCATION_BYTES = 24;
/** Its ids are 16-bit and wrap; ours count on from there. */
const ID_MASK: u32 = 0xffff;
/** Twice what its ring can be built to hold. */
const MOST_SCANS: u32 = 2000;

const blob = Bytes.reserve(HEAD_BYTES + MAX_APS * ApField.SIZE);
const aps = Bytes.reserve(0);
const place = Bytes.reserve(LOCATION_BYTES);

function keyOf(prefix: string, id: u32): Bytes {
  return numberedKey(prefix, id & ID_MASK, 5);
}

/** One past the id of the newest legacy scan. */
function legacyEnd(): u32 {
  const head = <u32>max(legacyNumber(LegacyType.U16, "scan_head"), 0);
  const next = legacyNumber(LegacyType.U16, "scan_count");
  return next < 0 ? 0 : head + ((next - head) & ID_MASK);
}

/** The id at which the log begins: the oldest legacy scan's, or 1. */
export function legacyStart(): u32 {
  const end = legacyEnd();
  if (!end) return 1;
  return max(<u32>max(legacyNumber(LegacyType.U16, "scan_head"), 0), max(end, MOST_SCANS) - MOST_SCANS);
}

function readLocation(id: u32): void {
  scan.located = host.legacyGet(LegacyType.BLOB, keyOf("l", id), place) == LOCATION_BYTES;
  scan.lat = scaledDouble(place, 0, 10000000);
  scan.lng = scaledDouble(place, 8, 10000000);
  scan.accuracyMm = max(scaledDouble(place, 16, 1000), 0);
  scan.google = true;
  scan.expiryDay = 0;
  if (abs(scan.lat) > 900000000 || abs(scan.lng) > 1800000000) scan.located = false;
}

/** Fills `scan` and `aps`, which is empty if the id has no scan. */
function readScan(id: u32): void {
  host.legacyGet(LegacyType.BLOB, keyOf("s", id), blob);
  const count = min(blob.at(COUNT_AT), (blob.length - HEAD_BYTES) / ApField.SIZE);
  aps.view(blob, HEAD_BYTES, HEAD_BYTES + count * ApField.SIZE);
  scan.time = blob.u32At(TIME_AT);
  scan.undated = scan.time < EARLIEST_TIMESTAMP || blob.u32At(TIME_AT + 4) != 0;
  readLocation(id);
}

function eraseLegacy(from: u32, to: u32): void {
  for (let id = from; id < to; id++) {
    host.legacyErase(keyOf("s", id));
    host.legacyErase(keyOf("l", id));
  }
}

/** Frees flash as the legacy ring would on its next scan: by dropping its oldest. False if none is left. */
export function dropOldestLegacy(): bool {
  for (let id = legacyStart(), end = legacyEnd(); id < end; id++) {
    if (host.legacyErase(keyOf("s", id)) == Status.OK) return true;
  }
  return false;
}

function fillBlock(end: u32): void {
  block.begin(ring.next);
  while (block.nextId < end) {
    readScan(block.nextId);
    if (!hasRoom(block, aps)) return;
    scan.moving = aps.length > 0 && judgeScan(aps);
    if (aps.length) putScan(block, scan, aps);
    else putGap(block);
  }
}

/** Moves the legacy scans into the log, keeping their ids. Returns a Status. */
export function takeOverScans(): i32 {
  const end = legacyEnd();
  if (ring.next < end) eraseLegacy(ring.floor, ring.next);
  while (ring.next < end) {
    const first = ring.next;
    fillBlock(end);
    const result = packBlock();
    if (result < 0) return result;
    eraseLegacy(first, ring.next);
  }
  return Status.OK;
}
