/** Tells places apart by the access points heard there, and groups scans into stays and trips. */

interface Heard {
  bssid: string;
  rssi: number;
}

/** A weight for each BSSID. */
export type Fingerprint = ReadonlyMap<string, number>;

/** Below this similarity, two fingerprints come from different places. */
const SAME_PLACE = 0.2;
/** An average forgets, to follow routers that come and go; but slowly, or it would follow a slow walk too. */
const MEMORY_SCANS = 60;
/** Weights that have faded below this are dropped, which bounds an average's size. */
const FAINTEST = 1;
/** Long enough to pass over a wait at the lights. */
export const STAY_SECONDS = 300;
/** Stands in for the duration where scans have no time. */
const SHORTEST_STAY_SCANS = 5;

/** Strong signals weigh most: weak ones come and go while a device lies still. */
export function fingerprintOf(aps: readonly Heard[]): Fingerprint {
  return new Map(aps.map((ap) => [ap.bssid, Math.max(ap.rssi + 100, 1) ** 2]));
}

/** The weighted Jaccard index: 1 for equal fingerprints, 0 for those with nothing in common. */
export function similarity(a: Fingerprint, b: Fingerprint, without = ""): number {
  let shared = 0;
  let total = -(b.get(without) ?? 0);
  for (const [bssid, weight] of a) {
    if (bssid === without) continue;
    shared += Math.min(weight, b.get(bssid) ?? 0);
    total += weight;
  }
  for (const weight of b.values()) total += weight;
  return total === 0 ? 0 : shared / (total - shared);
}

export function samePlace(a: Fingerprint, b: Fingerprint): boolean {
  return similarity(a, b) >= SAME_PLACE;
}

/** The running average of `count` scans. */
export interface Average {
  print: Fingerprint;
  count: number;
}

export function blend(average: Average | undefined, print: Fingerprint): Average {
  if (!average) return { print, count: 1 };
  const count = average.count + 1;
  const share = 1 / Math.min(count, MEMORY_SCANS);
  const blended = new Map<string, number>();
  for (const [bssid, weight] of average.print) {
    if (weight >= FAINTEST) blended.set(bssid, weight * (1 - share));
  }
  for (const [bssid, weight] of print) blended.set(bssid, (blended.get(bssid) ?? 0) + weight * share);
  return { print: blended, count };
}

/** Consecutive scans taken without moving. */
export interface Spot<T> extends Average {
  scans: T[];
}

/** Splits scans, oldest first, wherever the device moved. One odd scan amid a stay does not end it. */
export function splitSpots<T extends { aps: readonly Heard[] }>(scans: readonly T[]): Spot<T>[] {
  const spots: Spot<T>[] = [];
  scans.forEach((scan, index) => {
    const spot = spots.at(-1);
    const print = fingerprintOf(scan.aps);
    if (spot && samePlace(spot.print, print)) {
      Object.assign(spot, blend(spot, print)).scans.push(scan);
    } else if (spot && spot.count > 1 && samePlace(spot.print, fingerprintOf(scans[index + 1]?.aps ?? []))) {
      spot.scans.push(scan);
    } else {
      spots.push({ ...blend(undefined, print), scans: [scan] });
    }
  });
  return spots;
}

/** The scan that is most like the spot as a whole: the one to ask a location service about. */
export function typicalScan<T extends { aps: readonly Heard[] }>(spot: Spot<T>): T {
  const scored = spot.scans.map((scan) => ({ scan, score: similarity(spot.print, fingerprintOf(scan.aps)) }));
  return scored.reduce((best, next) => (next.score > best.score ? next : best)).scan;
}

interface Timed {
  /** Unix seconds; 0 when unknown. */
  timestamp: number;
}

/** A stay has one spot; a trip has every short stop between two stays. */
export interface Leg<S extends { scans: readonly unknown[] }> {
  kind: "stay" | "trip";
  spots: S[];
  scans: S["scans"][number][];
}

function lasts(scans: readonly Timed[]): boolean {
  const from = scans[0]?.timestamp;
  const to = scans.at(-1)?.timestamp;
  return from && to ? to - from >= STAY_SECONDS : scans.length >= SHORTEST_STAY_SCANS;
}

export function groupSpots<S extends { scans: readonly Timed[] }>(spots: readonly S[]): Leg<S>[] {
  const legs: Leg<S>[] = [];
  for (const spot of spots) {
    // With one spot only, nothing has moved, however short the record is.
    const kind = spots.length === 1 || lasts(spot.scans) ? "stay" : "trip";
    const last = legs.at(-1);
    if (kind === "trip" && last?.kind === "trip") {
      last.spots.push(spot);
      for (const scan of spot.scans) last.scans.push(scan);
    } else {
      legs.push({ kind, spots: [spot], scans: [...spot.scans] });
    }
  }
  return legs;
}

/** The places that were stayed at more than once, each as its visits, the most visited first. */
export function recurringPlaces<S extends Average>(stays: readonly S[]): S[][] {
  const places: { average: Average; visits: S[] }[] = [];
  for (const stay of stays) {
    const scored = places.map((place) => ({ place, score: similarity(place.average.print, stay.print) }));
    const best = scored
      .filter(({ score }) => score >= SAME_PLACE)
      .sort((a, b) => b.score - a.score)[0]?.place;
    if (best) {
      best.average = blend(best.average, stay.print);
      best.visits.push(stay);
    } else {
      places.push({ average: blend(undefined, stay.print), visits: [stay] });
    }
  }
  return places
    .map((place) => place.visits)
    .filter((visits) => visits.length > 1)
    .sort((a, b) => b.length - a.length);
}
