import { BSSID_BYTES, ssidOf } from "../base/access-point";
import { Bytes } from "../base/bytes";
import { putVarint } from "../base/numbers";
import { ApField } from "../generated/constants";
import { Block, BLOCK_SCANS, Entry, Form, Head, MAX_ENTRIES, Scan, spelledBy } from "./block";

// Appends records to a block that has been read to its end.

/** The rest of BLOCK_BYTES is room for giving every scan of the block a location later. */
const FULL_BYTES = 3840;
const LONGEST_HEAD = 24;
const LONGEST_AP_WITHOUT_SSID = 11;

const oneAp = Bytes.reserve(0);

/** The nth of a run of ApField records, as a view that is valid until the next call. */
export function nthAp(aps: Bytes, n: i32): Bytes {
  return oneAp.view(aps, n * ApField.SIZE, (n + 1) * ApField.SIZE);
}

/** Whether the block can take a scan of these ApField records, even if it knows none of them. */
export function hasRoom(block: Block, aps: Bytes): bool {
  const count = aps.length / ApField.SIZE;
  let bytes = block.bytes.length + LONGEST_HEAD;
  for (let i = 0; i < count; i++) bytes += LONGEST_AP_WITHOUT_SSID + ssidOf(nthAp(aps, i)).length;
  return (
    block.nextId - block.firstId < BLOCK_SCANS && block.entries + count <= MAX_ENTRIES && bytes <= FULL_BYTES
  );
}

function putSignedVarint(out: Bytes, value: i32): Bytes {
  return putVarint(out, (value << 1) ^ (value >> 31));
}

function putLocation(out: Bytes, scan: Scan): void {
  putSignedVarint(putSignedVarint(out, scan.lat), scan.lng);
  putVarint(putVarint(out, scan.accuracyMm), (scan.expiryDay << 1) | (<u32>scan.google));
}

/** Uses up an id without storing a scan. */
export function putGap(block: Block): void {
  block.bytes.put(0);
  block.nextId++;
}

/** Starts a record, which `scan.count` calls of `putAp` complete. */
export function putHead(block: Block, scan: Scan): void {
  const flags =
    (scan.moving ? Head.MOVING : 0) | (scan.undated ? Head.UNDATED : 0) | (scan.located ? Head.LOCATED : 0);
  putSignedVarint(block.bytes.put(scan.count | flags), scan.time - block.lastTime);
  if (scan.located) putLocation(block.bytes, scan);
  block.lastTime = scan.time;
  block.nextId++;
}

/** A whole record from a run of ApField records. */
export function putScan(block: Block, scan: Scan, aps: Bytes): void {
  scan.count = aps.length / ApField.SIZE;
  putHead(block, scan);
  for (let i = 0; i < scan.count; i++) putAp(block, nthAp(aps, i));
}

function radioOf(ap: Bytes): u64 {
  let radio: u64 = 0;
  for (let i = 0; i < 8; i++) radio |= (<u64>ap.at(i < BSSID_BYTES ? i : i + 1)) << (8 * i);
  return radio;
}

function hasSsid(block: Block, entry: Entry, ssid: Bytes): bool {
  return <i32>entry.ssidLength == ssid.length && block.bytes.matches(entry.ssidAt, ssid, 0, ssid.length);
}

/** The shortest form of a BSSID, channel and auth mode that differ from a base's in these bits. */
function formFor(difference: u64): i32 {
  const bssid = difference << 16;
  const radio = difference >> 48 ? 0 : Form.SAME_RADIO;
  if (!(bssid >> 24)) return Form.FIRST_BYTE | radio;
  if (!(bssid << 8)) return Form.LAST_BYTE | radio;
  return bssid << 24 ? 0 : Form.LAST_THREE | radio;
}

/** The entry from which a new one is cheapest to derive, or -1. */
function bestBase(block: Block, radio: u64): i32 {
  let best = -1;
  let bestCost = 8;
  for (let i = 0; i < block.entries; i++) {
    const cost = popcnt(spelledBy(formFor(block.entry(i).radio ^ radio)));
    if (cost >= bestCost) continue;
    best = i;
    bestCost = cost;
  }
  return best;
}

function findSsid(block: Block, ssid: Bytes): i32 {
  for (let i = 0; i < block.entries; i++) if (hasSsid(block, block.entry(i), ssid)) return i;
  return -1;
}

function define(block: Block, radio: u64, ssid: Bytes): void {
  const out = block.bytes;
  const base = bestBase(block, radio);
  const named = findSsid(block, ssid);
  const form = (base < 0 ? 0 : formFor(block.entry(base).radio ^ radio)) | (named < 0 ? 0 : Form.KNOWN_SSID);
  block.position = out.length;
  out.put(MAX_ENTRIES | form);
  if (base >= 0) out.put(base);
  for (let i = 0; i < 8; i++) if (spelledBy(form) & (1 << i)) out.put(<i32>(radio >> (8 * i)));
  if (named >= 0) out.put(named);
  else out.put(ssid.length).append(ssid);
  // Reading it back enters it in the dictionary exactly as a later reader will.
  block.readTag();
}

function findEntry(block: Block, radio: u64, ssid: Bytes): i32 {
  for (let i = 0; i < block.entries; i++) {
    const entry = block.entry(i);
    if (entry.radio == radio && hasSsid(block, entry, ssid)) return i;
  }
  return -1;
}

export function putAp(block: Block, ap: Bytes): void {
  const radio = radioOf(ap);
  const index = findEntry(block, radio, ssidOf(ap));
  if (index >= 0) block.bytes.put(index);
  else define(block, radio, ssidOf(ap));
  block.bytes.put(ap.at(ApField.RSSI));
}
