import { metresBetween } from "../../../protocol/distance.ts";
import type { Location, Scan } from "../../../protocol/scan.ts";
import { DAY_SECONDS, nowSeconds } from "../../core/base/time.ts";
import { ASSUMED_ACCURACY, isPlace } from "./observation.ts";

export type ProviderName = "beacondb" | "ichnaea" | "google";
export type Source = "scan" | "pin" | "phone" | "map" | ProviderName;

export interface Position extends Location {
  source: Source;
  /** Unix seconds; for Google's coordinates only. */
  expires?: number;
}

/** Scans that sound alike can be this many metres apart. */
export const SPOT_METRES = 25;

/** Google allows 30 days. Expiry runs hourly, so the deadline is a little earlier. */
export function googleDeadline(): number {
  return nowSeconds() + 30 * DAY_SECONDS - 2 * 3600;
}

export function positionFrom(source: Source, { lat, lng, accuracy }: Location): Position {
  return {
    lat,
    lng,
    accuracy: accuracy || ASSUMED_ACCURACY,
    source,
    ...(source === "google" && { expires: googleDeadline() }),
  };
}

/** The position that came with a scan. */
export function ownPosition({ location, location_source }: Scan): Position | undefined {
  return location && isPlace(location) ? positionFrom(location_source ?? "scan", location) : undefined;
}

/** Neither position lies within the other's accuracy. */
export function disagree(a: Location, b: Location): boolean {
  return metresBetween(a, b) > Math.max(a.accuracy, b.accuracy, SPOT_METRES);
}

/** In metres a second: a fast train, and an airliner for gaps in which there was time to fly. */
const GROUND_SPEED = 100;
const AIR_SPEED = 300;
const SHORTEST_FLIGHT_SECONDS = 1800;
/** Steps up to this many metres pass at any speed: clocks are coarse, and positions noisy. */
const SLACK_METRES = 1000;

export function isReachable(from: Location, to: Location, seconds: number): boolean {
  const speed = seconds < SHORTEST_FLIGHT_SECONDS ? GROUND_SPEED : AIR_SPEED;
  return metresBetween(from, to) <= speed * seconds + from.accuracy + to.accuracy + SLACK_METRES;
}
