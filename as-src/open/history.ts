import { Bytes } from "../base/bytes";
import { named, readRecord, writeRecord } from "../base/record";

// The open networks that worked, in one record: a version, then the hash of each SSID, oldest first.

const VERSION = 1;
const RECORD = "worked";
const SLOTS = 16;

const stored = Bytes.reserve(1 + SLOTS * 4);

export function loadHistory(): void {
  readRecord(named(RECORD), stored);
  if (stored.at(0) != VERSION) stored.clear().put(VERSION);
}

function offsetOf(network: u32): i32 {
  for (let at = 1; at < stored.length; at += 4) if (stored.u32At(at) == network) return at;
  return -1;
}

export function hasWorked(network: u32): bool {
  return offsetOf(network) >= 0;
}

/** Writes to flash only when this is news. A failed write costs no more than the order of the next tries. */
export function noteWorked(network: u32, worked: bool): void {
  const at = offsetOf(network);
  if (worked == at >= 0) return;
  if (!worked) stored.remove(at, at + 4);
  else if (stored.length == stored.capacity) stored.remove(1, 5);
  if (worked) stored.putU32(network);
  writeRecord(named(RECORD), stored);
}
