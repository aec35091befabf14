import * as host from "../generated/host";
import { Bytes } from "./bytes";

/** Where each feature keeps its part of the retained bytes. A part ends where the next begins. */
export const enum Retained {
  LOG = 0,
  CLOCK = 48,
  LINK = 104,
  DELIVERY = 144,
  BATCH = 168,
  SUPPLY = 176,
  SCHEDULE = 192,
  FAULT = 224,
  LEASE = 336,
  STAY = 384,
  WEB = 704,
  OPEN = 960,
  /** Open networks heard in this wake. */
  CANDIDATES = 1344,
  ROUTES = 2016,
  REACH = 2192,
  WPA2_KEY = 2264,
  /** What modules of one wake pass to each other, up to Limit.RTC_BYTES. */
  HANDOVER = 2304,
  /** The loose scans. A portal may use this part too, so its checksum says whether it holds. */
  OPEN_BLOCK = 3320,
}

const window = Bytes.reserve(0);

/** Fills an `@unmanaged` object from its part. It is all zeros after power-on. */
export function recall<T>(part: i32, value: T): T {
  host.rtcRead(part, window.cover(value));
  return value;
}

export function retain<T>(part: i32, value: T): void {
  host.rtcWrite(part, window.cover(value));
}
