/** Whether two reports come from the same place. Each question has its own margin, and all stand here. */
import { metresBetween } from "../../../protocol/distance.ts";
import type { Location } from "../../../protocol/scan.ts";
import { samePlace, similarity, type Fingerprint } from "../../../protocol/stays.ts";

/** What the rest of two prints must share when the loudest common address is left out. */
const SAME_SURROUNDINGS = 0.1;
/** Scans that sound alike can be this many metres apart. */
export const SPOT_METRES = 25;
/** For an alarm, a position has moved when it is this far from the last, on top of both accuracies. */
const MOVE_METRES = 50;
/** A stay on a map is wide enough for the scatter of WiFi positions, and so much wider for vague ones. */
const STAY_METRES = { exact: 100, slack: 200 };
/** In metres a second: a fast train, and an airliner for gaps in which there was time to fly. */
const GROUND_SPEED = 100;
const AIR_SPEED = 300;
const SHORTEST_FLIGHT_SECONDS = 1800;
/** Steps up to this many metres pass at any speed: clocks are coarse, and positions noisy. */
const SLACK_METRES = 1000;

/** As `samePlace`, but one loud address is not enough: it may be a hotspot that travels with the device. */
export function sameSpot(a: Fingerprint, b: Fingerprint): boolean {
  if (!samePlace(a, b)) return false;
  if (Math.min(a.size, b.size) === 1) return Math.max(a.size, b.size) <= 3;
  let loudest = { bssid: "", weight: 0 };
  for (const [bssid, own] of a) {
    const weight = Math.min(own, b.get(bssid) ?? 0);
    if (weight > loudest.weight) loudest = { bssid, weight };
  }
  return similarity(a, b, loudest.bssid) >= SAME_SURROUNDINGS;
}

/** Neither position lies within the other's accuracy. */
export function disagree(a: Location, b: Location): boolean {
  return metresBetween(a, b) > Math.max(a.accuracy, b.accuracy, SPOT_METRES);
}

export function hasMoved(from: Location, to: Location): boolean {
  return metresBetween(from, to) > from.accuracy + to.accuracy + MOVE_METRES;
}

export function isWithinStay(metres: number, accuracy = 0): boolean {
  return metres <= STAY_METRES.exact + Math.min(Math.max(accuracy, 0), STAY_METRES.slack);
}

export function isReachable(from: Location, to: Location, seconds: number): boolean {
  const speed = seconds < SHORTEST_FLIGHT_SECONDS ? GROUND_SPEED : AIR_SPEED;
  return metresBetween(from, to) <= speed * seconds + from.accuracy + to.accuracy + SLACK_METRES;
}
