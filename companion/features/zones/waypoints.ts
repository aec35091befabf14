/** OwnTracks waypoints as zones. A phone sends them singly as they are edited, or all in one list. */
import { InputError } from "../../../protocol/input-error.ts";
import { factsOf, type Facts } from "../../core/base/message.ts";
import { zoneOf, type Feature, type Zone } from "./geojson.ts";

const MAX_WAYPOINTS = 1000;

export interface Waypoint {
  desc: string;
  lat: number;
  lon: number;
  rad: number;
  tst?: number;
  rid?: string;
}

/** iOS appends monitoring modes (`|1|2`) and a beacon (`:<uuid>:<major>:<minor>`), but not in its transitions. */
export function regionName(desc: string): string {
  return desc.replace(/(\|-?\d+\|-?\d+)?(:[\da-f-]{36}(:\d+){0,2})?$/i, "");
}

/** On iOS, a region whose name starts with `+` travels with the phone. */
const staysPut = ({ desc }: Waypoint): boolean => !desc.startsWith("+");

/** Stored waypoints may have their names as the phone sent them. */
export function storedWaypoints(waypoints: Waypoint[]): Waypoint[] {
  return waypoints.map(waypointOf).filter(staysPut);
}

function waypointOf({ desc = "", lat = NaN, lon = NaN, rad = NaN, tst, rid }: Facts): Waypoint {
  return { desc: regionName(desc), lat, lon, rad, tst: tst || undefined, rid };
}

export function waypointFeature({ desc, lat, lon, rad }: Waypoint): Feature {
  const geometry = { type: "Point", coordinates: [lon, lat] };
  return { type: "Feature", geometry, properties: { name: desc, radius: rad } };
}

export function waypointZone(waypoint: Waypoint): Zone {
  return { ...zoneOf(waypointFeature(waypoint)), waypoint: { tst: waypoint.tst, rid: waypoint.rid } };
}

/** A beacon or a plain marker has no radius, and is no zone. */
function isZone(waypoint: Waypoint): boolean {
  try {
    return staysPut(waypoint) && Boolean(waypointZone(waypoint));
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

function isSame(a: Waypoint, b: Waypoint): boolean {
  if (a.desc === b.desc) return true;
  return a.rid && b.rid ? a.rid === b.rid : a.tst === b.tst && a.lat === b.lat && a.lon === b.lon;
}

/** Adds, changes or renames a waypoint; one without a radius is removed. */
export function withWaypoint(waypoints: Waypoint[], message: Facts): Waypoint[] {
  const waypoint = waypointOf(message);
  const others = waypoints.filter((held) => !isSame(held, waypoint));
  return isZone(waypoint) ? [...others, waypoint].slice(-MAX_WAYPOINTS) : others;
}

/** From a `waypoints` message. */
export function listedWaypoints(text: string): Waypoint[] {
  const { waypoints } = JSON.parse(text) as { waypoints?: unknown };
  return Array.isArray(waypoints)
    ? waypoints.slice(0, MAX_WAYPOINTS).map(factsOf).map(waypointOf).filter(isZone)
    : [];
}
