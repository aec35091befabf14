import type { Feature, FeatureCollection, Geometry, Position } from "geojson";
import { length } from "../common/format.ts";
import { circle, type Point, type Shape } from "../map/shapes.ts";
import { api } from "./api.ts";

/** A zone that is known by its WiFi alone has no geometry. */
export type Zone = Feature<Geometry | null>;

export interface Zones extends FeatureCollection<Geometry | null> {
  /** Why the file on disk is broken. `features` are then the zones from before. */
  problem?: string;
  waypoints?: Zone[];
  /** The names of the zones that each device is in. */
  inside?: Record<string, string[]>;
}

export function zoneName(zone: Zone): string {
  return String(zone.properties?.name ?? zone.id ?? "");
}

export function readZones(user: string, signal?: AbortSignal): Promise<Zones> {
  return api<Zones>("zones", { user }, { signal });
}

/** Starts from the zones as they are now, since someone may have edited the file since the page read it. */
async function changeZones(user: string, change: (zones: Zone[]) => Zone[]): Promise<void> {
  const zones = await readZones(user);
  if (zones.problem)
    throw new Error(`Mend the zones file first, or saving would replace it. ${zones.problem}`);
  const body = { ...zones, waypoints: undefined, inside: undefined, features: change(zones.features) };
  await api("zones", { user }, { method: "PUT", body });
}

export function addZone(user: string, zone: Zone): Promise<void> {
  return changeZones(user, (zones) => {
    const name = zoneName(zone);
    if (zones.some((other) => zoneName(other) === name))
      throw new Error(`There is a zone "${name}" already.`);
    return [...zones, zone];
  });
}

export function removeZone(user: string, name: string): Promise<void> {
  return changeZones(user, (zones) => zones.filter((zone) => zoneName(zone) !== name));
}

export type Drawing = "circle" | "area" | "route";

/** `metres` is a circle's radius, or how far a route reaches to each side. */
export function drawnZone(kind: Drawing, name: string, points: Point[], metres: number): Zone {
  const path = points.map(({ lat, lng }) => [lng, lat].map((degrees) => Number(degrees.toFixed(6))));
  const zone = (geometry: Geometry, size?: object): Zone => ({
    type: "Feature",
    geometry,
    properties: { name, ...size },
  });
  if (kind === "circle") return zone({ type: "Point", coordinates: path[0] ?? [] }, { radius: metres });
  if (kind === "route") return zone({ type: "LineString", coordinates: path }, { padding: metres });
  return zone({ type: "Polygon", coordinates: [[...path, ...path.slice(0, 1)]] });
}

const pointOf = ([lng = 0, lat = 0]: Position): Point => ({ lat, lng });

export function zoneShapes(zone: Zone): Shape[] {
  const { geometry, bbox, properties } = zone;
  const common = { look: "zone", label: zoneName(zone) } as const;
  const area = (rings: Position[][]): Shape => {
    const [points = [], ...holes] = rings.map((ring) => ring.map(pointOf));
    return { ...common, kind: "area", points, holes };
  };
  switch (geometry?.type) {
    case "Point":
      if (properties?.radius === undefined) break;
      return [circle(pointOf(geometry.coordinates), Number(properties?.radius) || 0, "zone", common.label)];
    case "LineString":
      return [{ ...common, kind: "line", points: geometry.coordinates.map(pointOf) }];
    case "Polygon":
      return [area(geometry.coordinates)];
    case "MultiPolygon":
      return geometry.coordinates.map(area);
  }
  if (bbox?.length !== 4) return [];
  const [west, south, east, north] = bbox;
  // prettier-ignore
  return [area([[[west, south], [east, south], [east, north], [west, north]]])];
}

export function describeZone({ geometry, properties }: Zone): string {
  if (properties?.fingerprint) return "Recognised by WiFi";
  if (geometry?.type === "Point" && properties?.radius)
    return `Circle, ${length(Number(properties?.radius))} radius`;
  if (geometry?.type === "LineString") return `Route, ${length(Number(properties?.padding))} to each side`;
  return "Area";
}

export function allZoneShapes(zones?: Zones): Shape[] {
  return [...(zones?.features ?? []), ...(zones?.waypoints ?? [])].flatMap(zoneShapes);
}
