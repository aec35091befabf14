/** Reads zones from GeoJSON. */
import { createHash } from "node:crypto";
import { z } from "zod";
import { InputError, messageOf } from "../../../protocol/input-error.ts";
import type { Fingerprint } from "../../../protocol/stays.ts";
import { area, box, circle, route, type Point, type Shape } from "./shapes.ts";

const MAX_ZONES = 1000;
const MAX_NAME_LENGTH = 200;

/** Has either a shape or a fingerprint. */
export interface Zone {
  name: string;
  /** Changes with the shape or the fingerprint. */
  digest: string;
  shape?: Shape;
  print?: Fingerprint;
  /** If it is an OwnTracks waypoint. */
  waypoint?: { tst?: number; rid?: string };
}

const degrees = (what: string, limit: number): z.ZodNumber => {
  const error = `expected a ${what} from -${limit} to ${limit}; the order is [longitude, latitude]`;
  return z.number(error).min(-limit, error).max(limit, error);
};
// A map that was panned across the date line gives longitudes beyond ±180.
const longitude = z.preprocess(
  (lon) =>
    typeof lon === "number" && Math.abs(lon) > 180 && Math.abs(lon) <= 360 ? lon - Math.sign(lon) * 360 : lon,
  degrees("longitude", 180),
);
const latitude = degrees("latitude", 90);
const point = z
  .tuple([longitude, latitude], z.unknown(), "expected [longitude, latitude]")
  .transform(([lon, lat]): Point => [lon, lat]);
const path = z.array(point).min(2, "a line needs two points");
const polygon = z.array(z.array(point).min(3, "a ring needs three points")).min(1, "expected a ring");
const BAD_METRES = "expected metres, more than 0";
const metres = z.preprocess(
  (given) => (typeof given === "string" ? Number(given) : given),
  z.number(BAD_METRES).positive(BAD_METRES),
);
const bbox = z.preprocess(
  (given) => (Array.isArray(given) && given.length === 6 ? given.filter((_, n) => n % 3 < 2) : given),
  z
    .tuple([longitude, latitude, longitude, latitude], "expected [west, south, east, north]")
    .refine(([west, south, east, north]) => south < north && west !== east, "the box is empty"),
);
const fingerprint = z.object({
  version: z.literal(1, "this release knows only version 1"),
  weights: z
    .record(z.string(), z.number().positive())
    .refine((weights) => Object.keys(weights).length > 0, "expected an access point"),
});

const feature = z.looseObject(
  {
    id: z.unknown().optional(),
    geometry: z.looseObject({ type: z.string() }).nullish(),
    properties: z.record(z.string(), z.unknown()).nullish(),
  },
  "expected a Feature",
);
const NO_COLLECTION = "expected a GeoJSON FeatureCollection";
const collection = z.looseObject(
  {
    type: z.literal("FeatureCollection", NO_COLLECTION),
    features: z
      .array(z.unknown(), "expected a list")
      .max(MAX_ZONES, `the limit is ${MAX_ZONES} zones`)
      .pipe(z.array(feature)),
  },
  NO_COLLECTION,
);

export type Feature = z.infer<typeof feature>;
export type Collection = z.infer<typeof collection>;

function check<Value>(schema: z.ZodType<Value>, given: unknown, ...where: string[]): Value {
  const result = schema.safeParse(given);
  if (result.success) return result.data;
  const { path, message } = result.error.issues[0]!;
  throw new InputError([[...where, ...path].join("."), message].filter(Boolean).join(": "));
}

export function digestOf(value: unknown): string {
  return createHash("sha256").update(JSON.stringify(value)).digest("hex").slice(0, 12);
}

/** OwnZone's manual puts the name in `properties.name`, and its code reads `id`. */
export function nameOf({ id, properties }: Feature): string | undefined {
  const given = [properties?.name, id].find(
    (name) => typeof name === "number" || (typeof name === "string" && name.trim() !== ""),
  );
  // Through UTF-8, which replaces the half of a surrogate pair that no topic could carry.
  return given === undefined ? undefined : Buffer.from(String(given)).toString();
}

function shapeOf(given: Feature): Shape {
  const { geometry, properties } = given;
  const coordinates = <Value>(schema: z.ZodType<Value>): Value =>
    check(schema, geometry?.coordinates, "coordinates");
  const size = (name: string): number => check(metres, properties?.[name], "properties", name);
  const boxed = !geometry || (geometry.type === "Point" && properties?.radius === undefined);
  if (boxed && given.bbox !== undefined) {
    const [west, south, east, north] = check(bbox, given.bbox, "bbox");
    return box([west, south], [east, north]);
  }
  switch (geometry?.type) {
    case "Point":
      return circle(coordinates(point), size("radius"));
    case "LineString":
      return route([coordinates(path)], size("padding"));
    case "MultiLineString":
      return route(coordinates(z.array(path).min(1)), size("padding"));
    case "Polygon":
      return area([coordinates(polygon)]);
    case "MultiPolygon":
      return area(coordinates(z.array(polygon).min(1)));
    case undefined:
      throw new InputError("it needs a geometry, a bbox or a fingerprint");
    default:
      throw new InputError(`a ${geometry!.type.slice(0, 40)} is no zone; use a Point, LineString or Polygon`);
  }
}

export function zoneOf(given: Feature): Zone {
  const name = nameOf(given);
  if (name === undefined) throw new InputError("it needs a name, in properties.name or id");
  if (name.length > MAX_NAME_LENGTH) throw new InputError(`its name is over ${MAX_NAME_LENGTH} characters`);
  const { radius, padding, fingerprint: heard } = given.properties ?? {};
  const digest = digestOf([given.geometry, given.bbox, radius, padding, heard]);
  if (given.geometry || heard === undefined) return { name, digest, shape: shapeOf(given) };
  const weights = Object.entries(check(fingerprint, heard, "properties", "fingerprint").weights);
  return { name, digest, print: new Map(weights.map(([bssid, weight]) => [bssid.toUpperCase(), weight])) };
}

/** Throws an error that names the first fault and its zone. */
export function readCollection(value: unknown): Zone[] {
  const names = new Set<string>();
  return check(collection, value).features.map((given, index) => {
    try {
      const zone = zoneOf(given);
      if (names.has(zone.name)) throw new InputError("an earlier zone has the same name");
      names.add(zone.name);
      return zone;
    } catch (error) {
      const name = nameOf(given)?.slice(0, 60);
      throw new InputError(
        `zone ${index + 1}${name ? ` (${JSON.stringify(name)})` : ""}: ${messageOf(error)}`,
      );
    }
  });
}
