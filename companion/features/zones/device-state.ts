/** Where one device stands with all of its user's zones, and how a sighting changes that. */
import type { Scan } from "../../../protocol/scan.ts";
import { fingerprintOf, type Fingerprint } from "../../../protocol/stays.ts";
import type { Facts } from "../../core/base/message.ts";
import { weighFix, weighScan, type Evidence } from "../../core/timeline/presence.ts";
import type { Zone } from "./geojson.ts";
import type { Point } from "./shapes.ts";
import type { Waypoint } from "./waypoints.ts";

export interface Presence extends Evidence {
  name: string;
  /** Of the zone as it was when the evidence was gathered. */
  digest: string;
  /** OwnTracks tells zones apart by when they were made. */
  wtst: number;
  /** Of the newest sighting, and of the one that last crossed the boundary. */
  tst: number;
  crossedAt?: number;
  distance: number;
  /** What has been announced, which a late sighting does not change. */
  told?: boolean;
}

/** Stored as JSON, so a change of shape needs a migration. */
export interface ZoneState {
  presences: Presence[];
  current?: string;
  /** How often `current` has changed among the same zones. */
  switches?: number;
  /** Of a user's devices, the one that crossed last has the highest. */
  turn?: number;
  /** When it last sent a position of its own, as a phone does. */
  carriedAt?: number;
  waypoints: Waypoint[];
  /** Of the list that `waypoints` began as. */
  listDigest?: string;
  /** The zones for which it has sent transitions itself. */
  selfReported?: string[];
}

/** Has either a position or what a scan heard. */
export interface Sighting {
  tst: number;
  fix?: { point: Point; accuracy: number; source: string; tid?: string };
  heard?: Fingerprint;
}

export function fixSighting(
  tst: number,
  source: string,
  { lat, lon, acc = 0, tid }: Facts,
): Sighting | undefined {
  if (lat === undefined || lon === undefined) return undefined;
  return { tst, fix: { point: [lon, lat], accuracy: Math.max(acc, 0), source, tid } };
}

/** A scan that heard nothing says nothing. */
export function scanSighting({ timestamp, time_valid, aps }: Scan): Sighting | undefined {
  return time_valid === false || aps.length === 0 ? undefined : { tst: timestamp, heard: fingerprintOf(aps) };
}

export interface Change {
  presence: Presence;
  /** False for a first evaluation, and where nothing changed. */
  crossed: boolean;
}

const MAX_SWITCH_DOUBLINGS = 3;

export function weigh(
  zone: Zone,
  held: Evidence | undefined,
  { fix, heard }: Sighting,
  hysteresis: number,
): (Evidence & { distance: number }) | undefined {
  if (zone.print && heard) return { ...weighScan(held, zone.print, heard), distance: 0 };
  if (!zone.shape || !fix) return undefined;
  const { depth, distance } = zone.shape(fix.point);
  return { ...weighFix(held, depth, fix.accuracy, hysteresis), distance };
}

/** Weighs a sighting against each zone that it says something about. */
export function observe(state: ZoneState, zones: Zone[], sighting: Sighting, hysteresis: number): Change[] {
  const presences = new Map(state.presences.map((presence) => [presence.name, presence]));
  const changes = zones.flatMap((zone) => {
    const { name, digest } = zone;
    const { tst } = sighting;
    const before = presences.get(name);
    const held = before?.digest === digest ? before : undefined;
    const evidence = weigh(zone, held, sighting, hysteresis);
    if (!evidence) return [];
    const crossed = held !== undefined && held.inside !== evidence.inside;
    const wtst = zone.waypoint?.tst ?? before?.wtst ?? tst;
    const crossedAt = crossed ? tst : held?.crossedAt;
    const presence = { name, digest, wtst, tst, crossedAt, told: before?.told, ...evidence };
    presences.set(name, presence);
    return { presence, crossed };
  });
  state.presences = [...presences.values()];
  return changes;
}

/**
 * Makes the nearest of the zones that the device is in its current one, and of equally near ones the smallest.
 * While it stays in the same zones, another must be nearer by `margin` metres, which doubles with each switch.
 */
export function chooseCurrent(state: ZoneState, margin?: number): void {
  const within = state.presences.filter(({ told }) => told);
  const [nearest] = within.sort((a, b) => a.distance - b.distance || (a.depth ?? 0) - (b.depth ?? 0));
  const held = within.find(({ name }) => name === state.current);
  if (margin === undefined || !held || !nearest) {
    Object.assign(state, { current: nearest?.name, switches: 0 });
    return;
  }
  const { switches = 0 } = state;
  if (held.distance - nearest.distance > margin * 2 ** Math.min(switches, MAX_SWITCH_DOUBLINGS)) {
    Object.assign(state, { current: nearest.name, switches: switches + 1 });
  }
}
