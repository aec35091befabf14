import { numberOf, type Fields } from "../../../core/base/message.ts";
import type { Batches } from "../../../core/store/history.ts";
import { joined, type Pieces } from "./values.ts";

const whole = (value: unknown): number => Math.trunc(numberOf(value) ?? 0);

function feature(location: Fields, properties: Fields): string {
  const { lat, lon, addr = "", isotst, source } = location;
  return JSON.stringify({
    type: "Feature",
    geometry: { type: "Point", coordinates: [numberOf(lon), numberOf(lat)] },
    // A map has to know which points are Google's, whose terms keep them off other maps.
    properties: { ...properties, address: addr, isotst, source: source === "google" ? source : undefined },
  });
}

function pointFeature(location: Fields): string {
  const { tid = "", vel, tst, acc, alt } = location;
  return feature(location, { name: tid, vel: whole(vel), tst: whole(tst), acc: whole(acc), alt: whole(alt) });
}

async function* collection(
  batches: Batches<Fields>,
  toFeature: (location: Fields) => string | undefined,
): Pieces {
  yield '{"type":"FeatureCollection","features":[';
  yield* joined(batches, toFeature);
  yield "]}";
}

export function points(batches: Batches<Fields>): Pieces {
  return collection(batches, pointFeature);
}

export function pointsOfInterest(batches: Batches<Fields>): Pieces {
  return collection(batches, (one) =>
    typeof one.poi === "string" ? feature(one, { name: one.poi }) : undefined,
  );
}

export async function* lineString(batches: Batches<{ lat: number; lon: number }>): Pieces {
  yield '{"type":"Feature","properties":{},"geometry":{"coordinates":[';
  yield* joined(batches, ({ lat, lon }) => `[${lon},${lat}]`);
  yield '],"type":"LineString"}}';
}
