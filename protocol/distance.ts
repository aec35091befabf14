import { distance } from "@turf/distance";

/** Great-circle distance. */
export function metresBetween(a: { lat: number; lng: number }, b: { lat: number; lng: number }): number {
  return distance([a.lng, a.lat], [b.lng, b.lat], { units: "meters" });
}

/** A longitude, or the difference of two, within 180° either way. */
export function wrapped(degrees: number): number {
  return degrees - 360 * Math.round(degrees / 360);
}
