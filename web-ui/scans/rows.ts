import { metresBetween } from "../../protocol/distance.ts";
import type { Location, Scan } from "../../protocol/scan.ts";
import type { Fix } from "../map/track-map.tsx";

/** A scan as a list shows it. */
export interface Row extends Pick<Scan, "id" | "timestamp" | "location" | "location_source"> {
  networks: number;
  /** Access points that came or went since the scan before. */
  diffs?: number;
}

/** ESP32_Locator's sign of movement. */
export function manyChanges(row: Row): boolean {
  return (row.diffs ?? 0) > row.networks / 2;
}

/** For each located row but the first, the metres from the located row before it. */
export function distances<R extends Row>(rows: readonly R[]): Map<R, number> {
  const metres = new Map<R, number>();
  let previous: Location | undefined;
  for (const row of rows) {
    if (previous && row.location) metres.set(row, metresBetween(previous, row.location));
    previous = row.location ?? previous;
  }
  return metres;
}

export function fixesOf(rows: readonly Row[]): Fix[] {
  return rows.flatMap(({ location, location_source, timestamp }) =>
    location ? { ...location, time: timestamp, google: location_source === "google" } : [],
  );
}
