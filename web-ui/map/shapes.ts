import type { Path, Renderer } from "leaflet";
import { Circle, CircleMarker, Polygon, Polyline } from "./leaflet.js";

export interface Point {
  lat: number;
  lng: number;
}

/** Something to draw. `look` is a class in map.css; a label stands at the first point. */
export type Shape = { look: "track" | "accuracy" | "now" | "zone"; points: Point[]; label?: string } & (
  { kind: "dot" | "line" } | { kind: "circle"; metres: number } | { kind: "area"; holes?: Point[][] }
);

const METRES_PER_DEGREE = 111_320;

export function dot(at: Point, look: Shape["look"], label?: string): Shape {
  return { kind: "dot", look, points: [at], label };
}

export function circle(at: Point, metres: number, look: Shape["look"], label?: string): Shape {
  return { kind: "circle", look, points: [at], metres, label };
}

/** The copy of a point that lies nearest to a longitude, so that a track over the date line stays short. */
export function near({ lat, lng }: Point, longitude: number): [number, number] {
  return [lat, lng + 360 * Math.round((longitude - lng) / 360)];
}

export function layerOf(shape: Shape, longitude: number, renderer: Renderer): Path {
  const place = (points: Point[]): [number, number][] => points.map((point) => near(point, longitude));
  const points = place(shape.points);
  const [first = [0, 0]] = points;
  const options = { className: `${shape.kind} ${shape.look}`, interactive: false, renderer };
  switch (shape.kind) {
    case "dot":
      return new CircleMarker(first, { ...options, radius: shape.look === "now" ? 8 : 5 });
    case "circle":
      return new Circle(first, { ...options, radius: shape.metres });
    case "line":
      return new Polyline(points, options);
    case "area":
      return new Polygon([points, ...(shape.holes ?? []).map(place)], options);
  }
}

/** Points that a view must hold to show all of a shape. */
export function outline(shape: Shape): Point[] {
  if (shape.kind !== "circle") return shape.points;
  const degrees = shape.metres / METRES_PER_DEGREE;
  return shape.points.flatMap(({ lat, lng }) =>
    [-degrees, degrees].map((step) => ({
      lat: lat + step,
      lng: lng + step / Math.cos((lat * Math.PI) / 180),
    })),
  );
}
