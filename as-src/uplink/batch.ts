import { BSSID_BYTES, ssidOf } from "../base/access-point";
import { Bytes } from "../base/bytes";
import { ApField, BATCH_VERSION } from "../generated/constants";
import * as host from "../generated/host";
import { MAX_ENTRIES } from "../log/block";
import { nextInBlock, nextScan, seekScan } from "../log/read";
import { block, ring, scan } from "../log/ring";
import { reportSeconds } from "../scan/schedule";
import { CBOR_NULL, Major, putCbor, putCborBool, putCborInt, putCborText } from "./cbor";
import { delivery } from "./delivery";

// A batch is the unsent part of one block, with only the dictionary entries that it uses.

/** The block's index of each access point in the batch. */
const used = Bytes.reserve(MAX_ENTRIES);
const ap = Bytes.reserve(ApField.SIZE);
let scans = 0;
let millivolts = 0;

function noteScan(): void {
  scans++;
  for (let i = 0; i < scan.pairs.length; i += 2) {
    if (used.indexOf(scan.pairs.at(i), 0) == used.length) used.put(scan.pairs.at(i));
  }
}

/** Loads the next batch from the cursor on; false if there is none. It ends before `block.nextId`. */
export function loadBatch(): bool {
  seekScan(delivery.cursor);
  if (!nextScan()) return false;
  scans = 0;
  used.clear();
  do noteScan();
  while (nextInBlock());
  millivolts = host.batteryMv();
  return true;
}

function putNumber(out: Bytes, name: string, value: u32): void {
  putCbor(putCborText(out, name), Major.UNSIGNED, value);
}

function putStatus(out: Bytes): void {
  putNumber(out, "v", BATCH_VERSION);
  putNumber(out, "log", ring.id);
  putNumber(out, "lost", delivery.lost);
  putNumber(out, "left", ring.next - block.nextId);
  putNumber(out, "next", reportSeconds());
  if (millivolts >= 0) putNumber(out, "mv", millivolts);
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

function putPairs(out: Bytes): void {
  putCbor(out, Major.BYTES, scan.pairs.length);
  for (let i = 0; i < scan.pairs.length; i += 2)
    out.put(used.indexOf(scan.pairs.at(i), 0)).put(scan.pairs.at(i + 1));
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
  putStatus(putCbor(out, Major.MAP, millivolts >= 0 ? 8 : 7));
  putEntries(out);
  putCbor(putCborText(out, "scans"), Major.ARRAY, scans);
  block.rewind(block.firstId);
  while (nextInBlock()) putBatchScan(out);
  return out;
}
