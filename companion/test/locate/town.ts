/** A straight street with a router every 40 m, and ways to ask a companion about it. */
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { metresBetween } from "../../../protocol/distance.ts";
import { hasPostgres, startPostgres } from "../../../test/support/postgres.ts";
import { until } from "../../../test/support/process.ts";
import { imports } from "../../features/import/index.ts";
import { locate } from "../../features/locate/index.ts";
import { upkeep } from "../../features/upkeep/index.ts";
import { unpackMessage } from "../../core/store/payloads.ts";
import { startTestCompanion } from "../support.ts";

export const T0 = 1_750_000_000;

export const placeAt = (metres) => ({ lat: 48 + metres / 111_195, lng: 16, accuracy: 5 });

export function network(bssid, rssi, ssid = "Net") {
  return { ssid, bssid, rssi, channel: 6, auth: "WPA2_PSK" };
}

/** What is heard that many metres along the street, loudest first. */
export function heardAt(metres) {
  const routers = [-2, -1, 0, 1, 2].map((offset) => Math.round(metres / 40) + offset);
  return routers
    .map((n) => {
      const bssid = `10${(n + 2).toString(16).padStart(6, "0")}0001`.toUpperCase().replace(/..\B/g, "$&:");
      return network(bssid, Math.round(-30 - 28 * Math.log10(Math.hypot(n * 40 - metres, 15))), `House ${n}`);
    })
    .sort((a, b) => b.rssi - a.rssi);
}

export function range(from, to, step) {
  return Array.from({ length: Math.floor((to - from) / step) + 1 }, (_, n) => from + n * step);
}

/** A walk with a GPS receiver. */
export function surveyOf(from, to, { carried = [], start = T0 - 86_400 } = {}) {
  return range(from, to, 20).map((metres, n) => ({
    timestamp: start + 15 * n,
    location: placeAt(metres),
    aps: [...carried, ...heardAt(metres)],
  }));
}

/** The scan of that minute. */
export function scanAt(minute, metres, more = {}) {
  return { id: minute, timestamp: T0 + 60 * minute, aps: heardAt(metres), ...more };
}

export function assertNear(position, metres, within = 20) {
  assert.ok(position, `no position near ${metres} m`);
  const error = metresBetween({ lat: position.lat, lng: position.lng ?? position.lon }, placeAt(metres));
  assert.ok(error <= within, `${Math.round(error)} m from the place at ${metres} m`);
}

export const wifiAccessPoints = (aps) =>
  aps.map(({ bssid, rssi, ssid }) => ({ macAddress: bssid, signalStrength: rssi, ssid }));

export function geosubmitBody(observations) {
  const items = observations.map(({ timestamp, location, aps }) => ({
    timestamp: timestamp * 1000,
    position: { latitude: location.lat, longitude: location.lng, accuracy: location.accuracy },
    wifiAccessPoints: wifiAccessPoints(aps),
  }));
  return { items };
}

/** A companion, with shorthands for the tracker mira/bike. */
export async function startTown(options = {}) {
  const companion = await startTestCompanion({ features: [upkeep, locate, imports], ...options });
  const { db } = companion.store;
  const post = (path, body, headers = {}) =>
    companion.get(path, {
      method: "POST",
      headers: { "content-type": "application/json", ...headers },
      body: JSON.stringify(body),
    });

  /** Until every scan has been worked on, and nothing is left to retry or write. */
  async function settled() {
    const busy = db
      .selectFrom("scans")
      .leftJoin("placements", "scan_id", "scans.id")
      .leftJoin("stays", "stays.id", "stay_id")
      .select("scans.id")
      .where((eb) =>
        eb("placements.seq", "is distinct from", eb.ref("scans.seq")).or("stale", "=", 1).or("retry", "=", 1),
      );
    await until("locating to settle", async () => !(await busy.executeTakeFirst()));
  }

  return {
    ...companion,
    post,
    settled,
    async survey(observations, query = "") {
      assert.is((await post(`v2/geosubmit${query}`, geosubmitBody(observations))).status, 200);
    },
    async geolocate(aps, query = "") {
      const response = await post(`v1/geolocate${query}`, { wifiAccessPoints: wifiAccessPoints(aps) });
      const { location, accuracy } = await response.json();
      assert.is(response.status, location ? 200 : 404);
      return location && { ...location, accuracy };
    },
    async report(scans, device = "mira/bike") {
      await companion.send(`locator/${device}/all`, scans);
      await settled();
    },
    async track() {
      const rows = await db
        .selectFrom("records")
        .select("packed")
        .where("scan_id", "is not", null)
        .orderBy("tst")
        .execute();
      return rows.map(unpackMessage);
    },
    stays: () => companion.json("api/0/stays?user=mira&device=bike"),
    pin: ({ from, to }, metres) =>
      post("api/0/pin", { user: "mira", device: "bike", from, to, ...placeAt(metres) }),
  };
}

/** Defines tests that each get a new companion: once on SQLite, and once on PostgreSQL. */
export function onBothDatabases(define) {
  for (const name of hasPostgres() ? ["SQLite", "PostgreSQL"] : ["SQLite"]) {
    const test = suite(name);
    let postgres;
    test.before(async () => void (postgres = name === "PostgreSQL" ? await startPostgres() : undefined));
    test.after(() => postgres?.stop());
    define((title, body, options = {}) =>
      test(title, async () => {
        const town = await startTown({ db: await postgres?.createDatabase(), ...options });
        await body(town).finally(() => town.stop());
      }));
    test.run();
  }
}
