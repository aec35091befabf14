import type { Scan } from "../../protocol/scan.ts";
import { groupSpots, splitSpots, type Leg, type Spot } from "../../protocol/stays.ts";
import type { Row } from "../scans/rows.ts";

/** Google's terms allow its coordinates to be kept this long. */
export const GOOGLE_KEEP_DAYS = 30;

export type Entry = Row & Pick<Scan, "aps"> & { index: number };
export type Found = Required<Pick<Scan, "location">> & Pick<Scan, "location_source">;

export interface Analysis {
  entries: Entry[];
  spots: Spot<Entry>[];
  legs: Leg<Spot<Entry>>[];
}

function identity(scan: Scan): string {
  return `${scan.id} ${scan.timestamp} ${scan.aps.map((ap) => ap.bssid).join()}`;
}

/** Adds scans in order of time, each once. One without a time stays behind the scan that came before it. */
export function merge(known: readonly Scan[], added: readonly Scan[]): Scan[] {
  const byIdentity = new Map<string, { scan: Scan; time: number }>();
  for (const scans of [known, added]) {
    let time = 0;
    for (const scan of scans) {
      time = scan.timestamp || time;
      const key = identity(scan);
      if (!byIdentity.get(key)?.scan.location) byIdentity.set(key, { scan, time });
    }
  }
  return [...byIdentity.values()].sort((a, b) => a.time - b.time).map(({ scan }) => scan);
}

/** A file does not say when Google answered, but it was before the file was saved. */
export function dropExpired(scans: readonly Scan[], savedMs: number): { scans: Scan[]; dropped: number } {
  const old = Date.now() - savedMs > GOOGLE_KEEP_DAYS * 86_400_000;
  const expired = (scan: Scan): boolean => old && scan.location_source === "google";
  return {
    scans: scans.map((scan) =>
      expired(scan) ? { ...scan, location: undefined, location_source: undefined } : scan,
    ),
    dropped: scans.filter(expired).length,
  };
}

function diffs(before: Scan, after: Scan): number {
  const [old, now] = [before, after].map((scan) => scan.aps.map((ap) => ap.bssid));
  const either = new Set([...(old ?? []), ...(now ?? [])]).size;
  return 2 * either - new Set(old).size - new Set(now).size;
}

export function analyse(scans: readonly Scan[]): Analysis {
  const entries = scans.map((scan, index): Entry => {
    const before = scans[index - 1];
    return { ...scan, index, networks: scan.aps.length, diffs: before && diffs(before, scan) };
  });
  const spots = splitSpots(entries);
  return { entries, spots, legs: groupSpots(spots) };
}

/** Gives positions, by index, to the scans that have none. */
export function withLocations(scans: readonly Scan[], found: ReadonlyMap<number, Found>): Scan[] {
  return scans.map((scan, index) =>
    scan.location || !found.has(index) ? scan : { ...scan, ...found.get(index) },
  );
}
