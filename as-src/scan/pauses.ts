import { ALL_ROUTE, loadRoute, OPEN_ROUTE, route, saveRoute } from "../uplink/routes";

// A route that keeps failing waits, for as many full scans as make its tries cheaper than reports that work.

/** Half of what a report over a known network costs. */
const KNOWN_MS_PER_SCAN = 200;
/** Out on the road an open network is the only chance, and worth about as much as the scan itself. */
const OPEN_MS_PER_SCAN = 1800;
const LONGEST_PAUSE = 30;
/** With the saver, where a full scan comes once an hour. */
const LONGEST_PAUSE_AT_REST = 5;

/** A bit for each route that is waiting. */
export let pausedRoutes = 0;

export function endPause(number: i32): void {
  loadRoute(number).waited = <u16>LONGEST_PAUSE;
  saveRoute();
}

/** Counts a full scan. One failure costs no pause. */
export function countPauses(resting: bool): void {
  for (let number = 0; number <= ALL_ROUTE; number++) {
    if (loadRoute(number).failures < 2) continue;
    const earned = <i32>route.spentMs / (number == OPEN_ROUTE ? OPEN_MS_PER_SCAN : KNOWN_MS_PER_SCAN);
    route.waited = <u16>(min(<i32>route.waited, LONGEST_PAUSE) + 1);
    if (<i32>route.waited <= min(earned, resting ? LONGEST_PAUSE_AT_REST : LONGEST_PAUSE))
      pausedRoutes |= 1 << number;
    saveRoute();
  }
}
