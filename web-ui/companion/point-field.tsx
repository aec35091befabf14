import type { VNode } from "preact";
import { Field } from "../common/form.tsx";
import type { Point } from "../map/shapes.ts";

const NUMBER = String.raw`(-?\d+(?:\.\d+)?)`;
const PAIR = new RegExp(String.raw`^\s*${NUMBER}\s*[,; ]\s*${NUMBER}\s*$`);

export function parsePoint(text: string): Point | undefined {
  const [, lat = NaN, lng = NaN] = PAIR.exec(text)?.map(Number) ?? [];
  return Math.abs(lat) <= 90 && Math.abs(lng) <= 180 ? { lat, lng } : undefined;
}

export function requirePoint(text: string): Point {
  const point = parsePoint(text);
  if (!point) throw new Error("Click the map, or type latitude and longitude like 48.2082, 16.3738.");
  return point;
}

/** Coordinates can be typed or pasted, since a map without tiles gives little to aim at. */
export function PointField({ value, onInput }: { value: string; onInput(text: string): void }): VNode {
  return (
    <Field
      label="Latitude, longitude"
      help="Click the map, press Enter on it, or type them."
      placeholder="48.2082, 16.3738"
      value={value}
      onInput={onInput}
    />
  );
}
