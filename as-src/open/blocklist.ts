import { MAX_SSID_BYTES } from "../base/access-point";
import { Bytes } from "../base/bytes";
import { eraseRecord, named, readRecord, writeRecord } from "../base/record";
import { Status } from "../generated/constants";
import { Reason } from "./reason";

// One record: a version, then for each network, oldest first, its Reason, the SSID's length and the SSID.

const VERSION = 1;
const RECORD = "avoid";
export const BLOCKLIST_SLOTS = 10;

const stored = Bytes.reserve(1 + BLOCKLIST_SLOTS * (2 + MAX_SSID_BYTES));
const ssidView = Bytes.reserve(0);
/** A record that could not be read, perhaps from newer firmware, is replaced only by `clearBlocklist`. */
let unreadable = false;

/** Also drops changes that were not saved. */
export function loadBlocklist(): void {
  const result = readRecord(named(RECORD), stored);
  unreadable = result != Status.NOT_FOUND && stored.at(0) != VERSION;
  if (stored.at(0) != VERSION) stored.clear().put(VERSION);
}

/** Returns a Status. */
export function saveBlocklist(): i32 {
  if (unreadable) return Status.INVALID;
  return stored.length > 1 ? writeRecord(named(RECORD), stored) : eraseRecord(named(RECORD));
}

function offsetOf(index: i32): i32 {
  let at = 1;
  while (index-- > 0) at += 2 + max(stored.at(at + 1), 0);
  return at;
}

export function blockedCount(): i32 {
  let count = 0;
  while (offsetOf(count + 1) <= stored.length) count++;
  return count;
}

/** A view that is valid until the next call of any function here. Index 0 is the oldest. */
export function blockedSsid(index: i32): Bytes {
  return ssidView.view(stored, offsetOf(index) + 2, offsetOf(index + 1));
}

export function blockedReason(index: i32): i32 {
  return stored.at(offsetOf(index));
}

function indexOf(ssid: Bytes): i32 {
  let index = blockedCount() - 1;
  while (index >= 0 && !blockedSsid(index).equals(ssid)) index--;
  return index;
}

/** Reason.NONE for a network that is not listed. */
export function whyBlocked(ssid: Bytes): i32 {
  const index = indexOf(ssid);
  return index < 0 ? Reason.NONE : blockedReason(index);
}

/** Returns whether it was listed. */
export function unblock(ssid: Bytes): bool {
  const index = indexOf(ssid);
  if (index >= 0) stored.remove(offsetOf(index), offsetOf(index + 1));
  return index >= 0;
}

/** Lists a network as the newest. The oldest makes room. */
export function block(ssid: Bytes, reason: i32): void {
  if (!ssid.length || ssid.length > MAX_SSID_BYTES) return;
  unblock(ssid);
  if (blockedCount() >= BLOCKLIST_SLOTS) stored.remove(1, offsetOf(1));
  stored.put(reason).put(ssid.length).append(ssid);
}

export function clearBlocklist(): void {
  unreadable = false;
  stored.clear().put(VERSION);
}
