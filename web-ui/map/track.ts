import type { Fix } from "./track-map.tsx";

/** The companion's thinned track, with the stays and trips of its positions. */
export interface Track {
  count: number;
  /** Positions from Google, which are left out of the rest. */
  google: number;
  points: [tst: number, lat: number, lon: number, acc: number | null][];
  stays: { from: number; to: number; lat: number; lon: number; addr?: string }[];
  trips: { from: number; to: number; metres: number }[];
}

export function trackFixes(track?: Track): Fix[] {
  return (track?.points ?? []).map(([time, lat, lng, acc]) => ({ time, lat, lng, accuracy: acc ?? 0 }));
}

/** An OwnTracks location. */
export function locationFix(at: {
  lat: number;
  lon: number;
  tst: number;
  acc?: number;
  source?: string;
}): Fix {
  return { time: at.tst, lat: at.lat, lng: at.lon, accuracy: at.acc ?? 0, google: at.source === "google" };
}
