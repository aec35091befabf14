/** Decides which of a scan's access points say anything about where it was taken. */
import { DAY_SECONDS } from "../../core/base/time.ts";
import {
  centreOf,
  flatMetres,
  isLocallyAdministered,
  type Observation,
  type Point,
  type Signal,
} from "./observation.ts";

/** Sightings of a fixed access point lie within this many metres of each other. */
const RANGE = 500;
/** A router is unplugged for longer than this when it moves house. */
const MOVE_SECONDS = 3600;
/** An access point that used to travel counts again after this long in one place. */
const SETTLED_SECONDS = 7 * DAY_SECONDS;
/** With this share of its sightings in one place, the others are faults of the surveyor's receiver. */
const MAJORITY = 0.8;
/** Something that is carried along, or stands in the same room, is at least this loud. */
const CLOSE_DBM = -70;

export interface Sighting {
  observation: Observation;
  rssi: number;
}

/** An access point of the scan that the map knows at one place. */
export interface FixedAp {
  signal: Signal;
  sightings: Sighting[];
  /** Where it stands, judged by where it was loudest. */
  position: Point;
}

const timeOf = (sighting: Sighting | undefined): number => sighting?.observation.timestamp ?? 0;

function sightingsByAddress(scan: readonly Signal[], known: readonly Observation[]): Map<string, Sighting[]> {
  const sightings = new Map(scan.map(({ bssid }) => [bssid, [] as Sighting[]]));
  for (const observation of known.toSorted((a, b) => b.timestamp - a.timestamp)) {
    for (const { bssid, rssi } of observation.aps) sightings.get(bssid)?.push({ observation, rssi });
  }
  return sightings;
}

/** Groups sightings by place. The places, and the sightings in each, stay newest first. */
function placesOf(sightings: readonly Sighting[]): Sighting[][] {
  const places: Sighting[][] = [];
  for (const sighting of sightings) {
    const { location } = sighting.observation;
    const place = places.find(([first]) => flatMetres(first!.observation.location, location) <= RANGE);
    if (place) place.push(sighting);
    else places.push([sighting]);
  }
  return places;
}

/** The sightings at the place where an access point stands now; none if it travels. */
function presentPlace(sightings: readonly Sighting[]): Sighting[] {
  const [newest = [], previous, third] = placesOf(sightings);
  if (!previous) return newest;
  const left = timeOf(previous[0]);
  if (third) {
    const since = newest.filter((sighting) => timeOf(sighting) > left);
    return timeOf(since[0]) - timeOf(since.at(-1)) >= SETTLED_SECONDS ? since : [];
  }
  if (timeOf(newest.at(-1)) - left >= MOVE_SECONDS) return newest;
  return [newest, previous].find((place) => place.length >= MAJORITY * sightings.length) ?? [];
}

function fixedApOf(signal: Signal, sightings: Sighting[]): FixedAp {
  const amplitudes = sightings.map(({ observation, rssi }) => ({
    point: observation.location,
    weight: 10 ** (rssi / 20),
  }));
  return { signal, sightings, position: centreOf(amplitudes) };
}

/** A made-up address has a little less say, so that it loses against a single router. */
function votes(group: readonly FixedAp[]): number {
  return group.reduce((sum, { signal }) => sum + (isLocallyAdministered(signal.bssid) ? 3 : 4), 0);
}

/** The largest group of access points that can be heard from one spot; none if a group elsewhere is as large. */
function agreeing(trusted: readonly FixedAp[]): FixedAp[] {
  const [best = [], ...others] = trusted
    .map(({ position }) => trusted.filter((other) => flatMetres(position, other.position) <= RANGE))
    .sort((a, b) => votes(b) - votes(a));
  const rival = others.find((group) => !group.some((ap) => best.includes(ap)));
  return rival && votes(rival) === votes(best) ? [] : best;
}

/** A router's guest network differs from it in the first and last byte at most, and has a made-up address. */
function isOneRouter([first, second, third]: readonly FixedAp[]): boolean {
  if (!first || third) return false;
  if (!second) return true;
  const [a, b] = [first.signal.bssid, second.signal.bssid];
  return a.slice(3, 14) === b.slice(3, 14) && isLocallyAdministered(a) !== isLocallyAdministered(b);
}

/** One known router in changed company has probably been carried somewhere that the map does not know. */
function isDisplaced(trusted: readonly FixedAp[], heard: number): boolean {
  if (!isOneRouter(trusted)) return false;
  const { signal, sightings } = trusted[0]!;
  const strangers = heard - trusted.length;
  const missing = Math.min(...sightings.map(({ observation }) => observation.aps.length)) - trusted.length;
  if (signal.rssi >= CLOSE_DBM && strangers + missing >= 2) return true;
  return strangers > 0 && trusted.every((ap) => isLocallyAdministered(ap.signal.bssid));
}

export interface Trust {
  trusted: FixedAp[];
  /** Addresses that the map knows, but that travel or belong somewhere else. */
  misleading: Set<string>;
}

export function trustedAps(scan: readonly Signal[], known: readonly Observation[]): Trust {
  const sightings = sightingsByAddress(scan, known);
  const familiar = scan.filter(({ bssid }) => sightings.get(bssid)!.length > 0);
  const fixed = familiar.flatMap((signal) => {
    const place = presentPlace(sightings.get(signal.bssid)!);
    return place.length > 0 ? [fixedApOf(signal, place)] : [];
  });
  const group = agreeing(fixed);
  const heard = scan.length - (familiar.length - group.length);
  const trusted = isDisplaced(group, heard) ? [] : group;
  const misleading = new Set(familiar.map(({ bssid }) => bssid));
  for (const { signal } of trusted) misleading.delete(signal.bssid);
  return { trusted, misleading };
}
