import { reserve } from "../base/arena";
import { recall, retain, Retained } from "../base/retained";
import { MAX_NETWORKS } from "../settings/networks";

// How each way out has fared: the owner's networks by their numbers, open networks taken together, and the two
// topics that can fail while the log gets through.

export const OPEN_ROUTE = MAX_NETWORKS;
export const LAST_ROUTE = OPEN_ROUTE + 1;
export const ALL_ROUTE = OPEN_ROUTE + 2;
/** What a try is taken to have cost if it never ends, as after a brown-out. */
const UNFINISHED_MS = 30000;

@unmanaged
class Route {
  /** A hash of the SSID to which the rest belongs. */
  ssid: u32;
  /** A hash of the BSSID that was last joined. */
  bssid: u32;
  /** How long the last try kept the radio on. */
  spentMs: u16;
  /** Full scans since that try. */
  waited: u16;
  /** In a row. */
  failures: u16;
  /** A scan has heard its name, so it is not hidden. */
  named: bool;
}

export const route = reserve<Route>();
let part = 0;

export function loadRoute(number: i32): Route {
  part = Retained.ROUTES + number * <i32>offsetof<Route>();
  return recall(part, route);
}

export function saveRoute(): void {
  retain(part, route);
}

/** Counts a try as failed until `endTry` says otherwise. */
export function beginTry(number: i32): void {
  loadRoute(number).failures = max<u16>(route.failures + 1, 1);
  route.spentMs = <u16>UNFINISHED_MS;
  route.waited = 0;
  saveRoute();
}

export function endTry(number: i32, worked: bool, spentMs: i32): void {
  loadRoute(number).spentMs = <u16>min(spentMs, 0xffff);
  if (worked) route.failures = 0;
  saveRoute();
}
