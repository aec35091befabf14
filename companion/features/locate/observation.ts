import { wrapped } from "../../../protocol/distance.ts";
import { optedOut } from "../../../protocol/geolocate.ts";
import type { Location } from "../../../protocol/scan.ts";

export interface Point {
  lat: number;
  lng: number;
}

export interface Signal {
  bssid: string;
  rssi: number;
  ssid?: string;
}

/** What was heard at a known place: one fingerprint of the radio map. */
export interface Observation {
  /** Unix seconds; 0 when unknown. */
  timestamp: number;
  location: Location;
  aps: readonly Signal[];
  /** The stored scan that it is, whose deletion it follows. */
  scanId?: number;
}

/** A position that is less certain than this many metres teaches nothing. */
export const WORST_ACCURACY = 250;
/** Stands in where a position came without an accuracy. */
export const ASSUMED_ACCURACY = 30;

const METRES_PER_DEGREE = 111_195;

/** Receivers without a fix report 0, 0. */
export function isPlace({ lat, lng }: Point): boolean {
  return Math.abs(lat) <= 90 && Math.abs(lng) <= 180 && (lat !== 0 || lng !== 0);
}

/** Phones' hotspots make up such addresses, but so do guest networks and mesh nodes, which stay put. */
export function isLocallyAdministered(bssid: string): boolean {
  return (parseInt(bssid.slice(0, 2), 16) & 2) !== 0;
}

function isUsable({ bssid, rssi, ssid = "" }: Signal): boolean {
  return rssi < 0 && !optedOut(ssid) && !/^(00:00:00:00:00:00|FF:FF:FF:FF:FF:FF|00:00:5E)/.test(bssid);
}

/** The signals that the radio map may use, each address once, strongest first. */
export function usableSignals<T extends Signal>(aps: readonly T[]): T[] {
  const seen = new Set<string>();
  return aps
    .filter(isUsable)
    .sort((a, b) => b.rssi - a.rssi)
    .filter(({ bssid }) => !seen.has(bssid) && seen.add(bssid));
}

export function isLearnable({ location, aps }: Observation): boolean {
  return isPlace(location) && location.accuracy <= WORST_ACCURACY && aps.some(isUsable);
}

/** Distance on a flat map. It is right within radio range, and cheap enough for thousands of calls a look-up. */
export function flatMetres(a: Point, b: Point): number {
  const east = wrapped(a.lng - b.lng) * Math.cos((a.lat * Math.PI) / 180);
  return Math.sqrt(east ** 2 + (a.lat - b.lat) ** 2) * METRES_PER_DEGREE;
}

export interface Weighted {
  point: Point;
  weight: number;
}

/** The weighted mean of one or more nearby points, also across the 180th meridian. */
export function centreOf(points: readonly Weighted[]): Point {
  const origin = points[0]!.point.lng;
  let total = 0;
  let lat = 0;
  let east = 0;
  for (const { point, weight } of points) {
    total += weight;
    lat += weight * point.lat;
    east += weight * wrapped(point.lng - origin);
  }
  return { lat: lat / total, lng: wrapped(origin + east / total) };
}
