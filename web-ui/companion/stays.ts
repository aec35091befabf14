import type { Location } from "../../protocol/scan.ts";
import type { Track } from "../map/track.ts";

/** A stay or a trip. A tracker's come from its scans, and a phone's from its positions. */
export interface Stretch {
  kind: "stay" | "trip";
  from: number;
  to: number;
  scans?: number;
  networks?: string[];
  position?: Location & { source?: string };
  address?: string;
  metres?: number;
}

/** Oldest first. */
export function stretchesOf({ stays, trips }: Track): Stretch[] {
  return [
    ...stays.map(({ from, to, lat, lon, addr }): Stretch => {
      return { kind: "stay", from, to, position: { lat, lng: lon, accuracy: 0 }, address: addr };
    }),
    ...trips.map((trip): Stretch => ({ kind: "trip", ...trip })),
  ].sort((a, b) => a.from - b.from || a.to - b.to);
}

/** Its position, if that may be drawn on our own map. */
export function drawable({ position }: Stretch): Location | undefined {
  return position?.source === "google" ? undefined : position;
}
