/** Measures positions against zones. As in GeoJSON, edges are straight in degrees; they take the short way round. */
import { booleanPointInPolygon } from "@turf/boolean-point-in-polygon";
import CheapRuler from "cheap-ruler";
import { metresBetween } from "../../../protocol/distance.ts";

export type Point = [lon: number, lat: number];

/** In metres. */
interface Measure {
  /** From the boundary; negative outside. */
  depth: number;
  /** From the centre, or from a route's line. */
  distance: number;
}

export type Shape = (point: Point) => Measure;
type Edge = [Point, Point];

function metres([lngA, latA]: Point, [lngB, latB]: Point): number {
  return metresBetween({ lat: latA, lng: lngA }, { lat: latB, lng: lngB });
}

function edgesOf(path: Point[]): Edge[] {
  return path.slice(1).map((end, index) => [path[index]!, end]);
}

function metresToEdges(point: Point, edges: Edge[]): number {
  const ruler = new CheapRuler(point[1], "meters");
  return edges.reduce(
    (least, [a, b]) => Math.min(least, ruler.pointToSegmentDistance(point, a, b)),
    Infinity,
  );
}

export function circle(centre: Point, radius: number): Shape {
  return (point) => {
    const distance = metres(point, centre);
    return { depth: radius - distance, distance };
  };
}

export function route(paths: Point[][], padding: number): Shape {
  const edges = paths.flatMap(edgesOf);
  return (point) => {
    const distance = metresToEdges(point, edges);
    return { depth: padding - distance, distance };
  };
}

/** Closes a ring, and lets its longitudes run past ±180 where it crosses the date line. */
function continuous(ring: Point[]): Point[] {
  const points: Point[] = [];
  let turns = 0;
  for (const [index, [lon, lat]] of [...ring, ring[0]!].entries()) {
    const step = lon - (ring[index - 1]?.[0] ?? lon);
    // An edge from -180 to 180 goes round the world; the ruler can only follow it in parts.
    if (Math.abs(step) === 360) {
      const [lastLon, lastLat] = points.at(-1)!;
      for (const part of [1 / 3, 2 / 3])
        points.push([lastLon + step * part, lastLat + (lat - lastLat) * part]);
    } else if (Math.abs(step) > 180) turns -= Math.sign(step);
    points.push([lon + 360 * turns, lat]);
  }
  // A ring round a pole ends one turn from its start.
  const [first, last] = [points[0]!, points.at(-1)!];
  const pole = Math.sign(first[1]) * 90;
  return turns === 0 ? points : [...points, [last[0], pole], [first[0], pole], first];
}

function encloses(ring: Point[], [lon, lat]: Point): boolean {
  const polygon = { type: "Polygon" as const, coordinates: [ring] };
  return [0, 360, -360].some((turn) => booleanPointInPolygon([lon + turn, lat], polygon));
}

function centreOf(ring: Point[]): Point {
  const middle = (axis: 0 | 1): number => {
    const values = ring.map((point) => point[axis]).sort((a, b) => a - b);
    return (values[0]! + values.at(-1)!) / 2;
  };
  return [middle(0), middle(1)];
}

/** Each polygon is an outline followed by its holes. */
export function area(polygons: Point[][][]): Shape {
  const parts = polygons.map((rings) => rings.map(continuous));
  const centres = parts.map(([outline]) => centreOf(outline!));
  // Where GeoJSON cuts an area in two at the date line, there is no boundary.
  const isCut = ([a, b]: Edge): boolean => Math.abs(a[0]) === 180 && a[0] === b[0];
  const edges = parts.flatMap((rings) => rings.flatMap(edgesOf)).filter((edge) => !isCut(edge));
  return (point) => {
    const inside = parts.some(
      ([outline, ...holes]) => encloses(outline!, point) && !holes.some((hole) => encloses(hole, point)),
    );
    return {
      depth: (inside ? 1 : -1) * metresToEdges(point, edges),
      distance: centres.reduce((least, centre) => Math.min(least, metres(point, centre)), Infinity),
    };
  };
}

/** A box whose west is greater than its east crosses the date line. */
export function box([west, south]: Point, [east, north]: Point): Shape {
  const width = east - west + (east < west ? 360 : 0);
  // In thirds, since an edge of more than half the world would be taken the other way round.
  const lons = [0, 1, 2, 3].map((part) => west + (width * part) / 3);
  const side = (lat: number): Point[] => lons.map((lon) => [lon, lat]);
  return area([[[...side(south), ...side(north).reverse()]]]);
}
