import { BSSID_BYTES, ssidOf } from "../base/access-point";
import { Bytes } from "../base/bytes";
import { clock, clockSeconds, loadClock } from "../clock/clock";
import { ApField, BATCH_VERSION } from "../generated/constants";
import * as host from "../generated/host";
import { MAX_ENTRIES } from "../log/block";
import { firstScanFrom, nextInBlock, rereadBlock } from "../log/read";
import { block, ring, scan } from "../log/ring";
import { reportSeconds } from "../scan/schedule";
import { CBOR_NULL, Major, putCbor, putCborBool, putCborInt, putCborText } from "./cbor";
import { delivery } from "./delivery";

// A batch is the unsent part of one block, or less, with only the dictionary entries that it uses.

/** The block's index of each access point in the batch. */
const used = Bytes.reserve(MAX_ENTRIES);
/** By the block's index, one more than the batch's; 0 for an access point that is not used. */
const places = Bytes.reserve(MAX_ENTRIES);
const ap = Bytes.reserve(ApField.SIZE);
let scans = 0;
/** How many of the last scans were stamped by the clock as it still runs, unset. */
let ticks = 0;
let millivolts = 0;
let now: u32 = 0;
/** One past the last id of the loaded batch. */
export let batchEnd: u32 = 0;

function hasTick(): bool {
  return !clock.setMs && clock.from != clock.to && scan.id >= clock.from;
}

function noteScan(): void {
  scans++;
  batchEnd = scan.id + 1;
  if (hasTick()) ticks++;
  for (let i = 0; i < scan.pairs.length; i += 2) {
    const index = scan.pairs.at(i);
    if (!places.at(index)) places.set(index, used.put(index).length);
  }
}

/** Loads the next batch from the cursor on, and returns its count of scans. */
export function loadBatch(most: i32): i32 {
  if (!firstScanFrom(delivery.cursor)) return 0;
  scans = ticks = 0;
  loadClock();
  used.clear();
  memory.fill(places.start, 0, (places.length = MAX_ENTRIES));
  do noteScan();
  while (scans < most && nextInBlock());
  if (scans < most) batchEnd = block.nextId;
  millivolts = host.batteryMv();
  now = clockSeconds();
  return scans;
}

function putNumber(out: Bytes, name: string, value: u32): void {
  putCbor(putCborText(out, name), Major.UNSIGNED, value);
}

function putStatus(out: Bytes): void {
  putNumber(out, "v", BATCH_VERSION);
  putNumber(out, "log", ring.id);
  putNumber(out, "lost", delivery.lost);
  putNumber(out, "left", ring.next - batchEnd);
  putNumber(out, "next", reportSeconds());
  if (millivolts >= 0) putNumber(out, "mv", millivolts);
}

function isUnsure(): bool {
  return ticks > 0 || (clock.setMs != 0 && clock.failures > 0 && clock.from != clock.to);
}

function nextInBatch(): bool {
  return nextInBlock() && scan.id < batchEnd;
}

function putTicks(out: Bytes): void {
  putCbor(putCborText(out, "ticks"), Major.ARRAY, ticks);
  rereadBlock();
  while (nextInBatch()) if (hasTick()) putCbor(out, Major.UNSIGNED, scan.time);
}

/** With these the receiver can date the scans of a device that gets no time. */
function putClock(out: Bytes): void {
  putNumber(out, "now", now);
  if (!isUnsure()) return;
  putNumber(out, "from", clock.from);
  if (ticks) putTicks(out);
  else putNumber(out, "set", <u32>(clock.setMs / 1000));
}

function putEntry(out: Bytes, index: i32): void {
  block.expand(index, 0, ap);
  putCbor(putCbor(out, Major.ARRAY, 4), Major.BYTES, BSSID_BYTES).appendRange(ap, 0, BSSID_BYTES);
  putCbor(out, Major.BYTES, ssidOf(ap).length).append(ssidOf(ap));
  putCborInt(putCborInt(out, ap.at(ApField.CHANNEL)), ap.at(ApField.AUTH));
}

function putLocation(out: Bytes): void {
  putCborInt(putCborInt(putCbor(out, Major.ARRAY, 4), scan.lat), scan.lng);
  putCborBool(putCborInt(out, scan.accuracyMm), scan.google);
}

function putTime(out: Bytes): Bytes {
  return scan.undated ? out.put(CBOR_NULL) : putCbor(out, Major.UNSIGNED, scan.time);
}

/** Renumbers the pairs of `scan` in place. */
function putPairs(out: Bytes): void {
  const pairs = scan.pairs;
  for (let at = pairs.start, end = at + pairs.length; at < end; at += 2) {
    store<u8>(at, load<u8>(places.start + load<u8>(at)) - 1);
  }
  putCbor(out, Major.BYTES, pairs.length).append(pairs);
}

function putBatchScan(out: Bytes): void {
  putCbor(putCbor(out, Major.ARRAY, scan.located ? 5 : 4), Major.UNSIGNED, scan.id);
  putPairs(putCborBool(putTime(out), scan.moving));
  if (scan.located) putLocation(out);
}

function putEntries(out: Bytes): void {
  putCbor(putCborText(out, "aps"), Major.ARRAY, used.length);
  for (let i = 0; i < used.length; i++) putEntry(out, used.at(i));
}

/** Writes the loaded batch. It can be called again. */
export function putBatch(out: Bytes): Bytes {
  putStatus(putCbor(out, Major.MAP, (millivolts >= 0 ? 9 : 8) + (isUnsure() ? 2 : 0)));
  putClock(out);
  putEntries(out);
  putCbor(putCborText(out, "scans"), Major.ARRAY, scans);
  rereadBlock();
  while (nextInBatch()) putBatchScan(out);
  return out;
}
