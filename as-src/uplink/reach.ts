import { BSSID_BYTES } from "../base/access-point";
import { Bytes } from "../base/bytes";
import { Retained } from "../base/retained";
import * as host from "../generated/host";

// The access points of the owner's networks that this wake has heard, strongest first.

export const enum Reached {
  BSSID = 0,
  CHANNEL = 6,
  AUTH = 7,
  NETWORK = 8,
  SIZE = 9,
}

export const MAX_REACHED = 8;

export const reach = Bytes.reserve(MAX_REACHED * Reached.SIZE);
const bssid = Bytes.reserve(0);

export function saveReach(): i32 {
  host.rtcWrite(Retained.REACH, reach);
  return reach.length;
}

/** `length` is what `saveReach` returned. */
export function loadReach(length: i32): void {
  host.rtcRead(Retained.REACH, reach);
  reach.length = min(length, reach.length);
}

/** Where the nth access point of a network is in `reach`, or -1. */
export function findReached(network: i32, nth: i32): i32 {
  for (let at = 0; at < reach.length; at += Reached.SIZE) {
    if (reach.at(at + Reached.NETWORK) == network && !nth--) return at;
  }
  return -1;
}

export function countReached(network: i32): i32 {
  let count = 0;
  while (findReached(network, count) >= 0) count++;
  return count;
}

/** A view that is valid until the next call. */
export function reachedBssid(at: i32): Bytes {
  return bssid.view(reach, at + Reached.BSSID, at + Reached.BSSID + BSSID_BYTES);
}
