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

async function* collection(batches: Batches<Fields>, toFeature: (location: Fields) => string): Pieces {
  yield '{"type":"FeatureCollection","features":[';
  yield* joined(batches, (batch, lead) => lead + batch.map(toFeature).join());
  yield "]}";
}

export function points(batches: Batches<Fields>): Pieces {
  return collection(batches, pointFeature);
}

async function* named(batches: Batches<Fields>): AsyncGenerator<Fields[]> {
  for await (const batch of batches) yield batch.filter(({ poi }) => typeof poi === "string");
}

export function pointsOfInterest(batches: Batches<Fields>): Pieces {
  return collection(named(batches), (location) => feature(location, { name: location.poi }));
}

export async function* lineString(batches: Batches<{ lat: number; lon: number }>): Pieces {
  yield '{"type":"Feature","properties":{},"geometry":{"coordinates":[';
  yield* joined(batches, (batch, lead) => lead + batch.map(({ lat, lon }) => `[${lon},${lat}]`).join());
  yield '],"type":"LineString"}}';
}
