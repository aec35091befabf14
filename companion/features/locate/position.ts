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
