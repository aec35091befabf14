import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { until } from "../../../test/support/process.ts";
import { nowSeconds } from "../../core/base/time.ts";

export const CENTRE = [16.3738, 48.2082];
const METRES_PER_DEGREE = 111_195;

/** [lon, lat], so many metres from `origin`. */
export function offset(east, north = 0, [lon, lat] = CENTRE) {
  return [lon + east / METRES_PER_DEGREE / Math.cos((lat * Math.PI) / 180), lat + north / METRES_PER_DEGREE];
}

export function feature(name, type, coordinates, properties = {}) {
  return { type: "Feature", geometry: { type, coordinates }, properties: { name, ...properties } };
}

export const circle = (name, radius = 100, centre = CENTRE) => feature(name, "Point", centre, { radius });
export const collection = (...features) => ({ type: "FeatureCollection", features });

export function writeZones(data, user, contents) {
  mkdirSync(join(data, "zones"), { recursive: true });
  const bytes = Array.isArray(contents) ? JSON.stringify(collection(...contents)) : contents;
  writeFileSync(join(data, "zones", `${user}.json`), bytes);
}

export function location([lon, lat], fields = {}) {
  return { _type: "location", lat, lon, acc: 10, tst: nowSeconds(), ...fields };
}

/** A scan of the five access points of the nth place. */
export function scanAt(place, timestamp, fields = {}) {
  const aps = [0, 1, 2, 3, 4].map((n) => {
    return {
      ssid: `net-${n}`,
      bssid: `10:20:30:AA:${10 + place}:0${n}`,
      rssi: -50 - 4 * n,
      channel: 6,
      auth: "WPA2_PSK",
    };
  });
  return { id: timestamp % 1e6, timestamp, aps, ...fields };
}

/** Seeded, with a mean of 0 and a standard deviation of 1. */
export function gaussian(seed) {
  let state = Math.imul(seed, 2654435761) >>> 0;
  const uniform = () => ((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) + 1) / 2 ** 32;
  return () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
}

/** Subscribes, and keeps what arrives. */
export async function watch(companion, login, filters = ["#"]) {
  const client = await companion.connect(login);
  const heard = [];
  client.on("message", (topic, bytes, { retain }) =>
    heard.push({ topic, bytes, payload: String(bytes), retain }),
  );
  await client.subscribeAsync(filters, { qos: 1 });
  const on = (topic) => heard.filter((message) => message.topic === topic).map(({ payload }) => payload);
  return {
    heard,
    on,
    events: (device) => on(`owntracks/${device}/event`).map((text) => JSON.parse(text)),
    told: (device) =>
      on(`owntracks/${device}/event`).map((text) => `${JSON.parse(text).event} ${JSON.parse(text).desc}`),
    until: (topic, payload) =>
      until(`${JSON.stringify(payload)} on ${topic}`, () => on(topic).at(-1) === payload, 30_000),
  };
}
