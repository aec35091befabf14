import { encode } from "cbor-x";
import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { hasPostgres, startPostgres } from "../../test/support/postgres.ts";
import { scratchFolder, until } from "../../test/support/process.ts";
import { nowSeconds } from "../core/base/time.ts";
import { chunks } from "../core/store/store.ts";
import { mockService } from "./recorder/mock-service.ts";
import { openLive } from "./recorder/support.ts";
import { startTestCompanion } from "./support.ts";
import { CENTRE, circle, location, offset, scanAt, watch, writeZones } from "./zones/support.ts";

const POISON = { toString: 0, valueOf: 0, toJSON: 0, length: 1 };
const VALUES = [
  ...[null, true, 0, -1, 0.5, 1e308, "", "1e999", "\0\ud800%'", "constructor", [], [POISON], POISON],
  JSON.parse('{"__proto__": {"toString": 0}}'),
  ...fc.sample(fc.jsonValue({ maxDepth: 2 }), { seed: 12, numRuns: 3 }),
];

const place = { lat: CENTRE[1], lon: CENTRE[0], acc: 10 };
const region = { ...place, desc: "gym", rad: 50, rid: "r", tst: 1e9 };
const heard = scanAt(0, 0).aps;
/** For each type: its subtopic, a sound message, and further fields that its senders or the Recorder know. */
const TYPES = {
  location: [
    "",
    { ...place, BSSID: heard[0].bssid },
    "batt bs alt vac vel cog rad t tid p poi conn tag topic inregions inrids SSID created_at m source " +
      "tzname ghash addr cc isotst name face username device _geoprec _http _origin _decrypted",
  ],
  transition: ["/event", { ...place, event: "enter", desc: "gym" }, "wtst tid t rid tzname _geoprec"],
  waypoint: ["/waypoint", region, "uuid major minor"],
  waypoints: ["/waypoints", { waypoints: [region] }, "_creator"],
  card: ["/info", { name: "Eve" }, "face tid lat lon tzname ghash addr"],
  configuration: ["/dump", { waypoints: [] }, "mode"],
  request: ["/request", { request: "tour", tour: { label: "x", from: "2026-01", to: "2026-02" } }, "uuid"],
  encrypted: ["", { data: "" }, ""],
  beacon: ["/beacon", {}, "desc uuid lat lon acc rssi prox"],
  lwt: ["", {}, ""],
  steps: ["/step", {}, "steps from to"],
  cmd: ["/cmd", {}, "action"],
  status: ["/status", {}, "android iOS"],
};

/** A copy for each member, however deep, with `value` in its place. */
function spoiled(sound, value) {
  if (typeof sound !== "object" || sound instanceof Uint8Array) return [];
  return (Array.isArray(sound) ? Object.keys(sound).slice(0, 5) : Object.keys(sound)).flatMap((key) =>
    [value, ...spoiled(sound[key], value)].map((member) =>
      Object.assign(structuredClone(sound), { [key]: member }),
    ),
  );
}

/** Each type ends with a message that is accepted and has every further field spoiled, for the routes to read. */
function messagesWith(value, tst) {
  return Object.entries(TYPES).flatMap(([_type, [subtopic, fields, names]]) => {
    const sound = { _type, tst, ...fields };
    const further = names.match(/\S+/g)?.map((name) => [name, value]) ?? [];
    const all = { ...sound, ...Object.fromEntries(further), tst: tst + 1 };
    const messages = [
      ...spoiled(sound, value),
      ...further.map(([name]) => ({ ...sound, [name]: value })),
      all,
    ];
    return messages.map((message) => [subtopic, JSON.stringify(message)]);
  });
}

function scansWith(value, tst) {
  const fields = {
    location: { lat: 48, lng: 16, accuracy: 9 },
    location_source: "",
    moving: true,
    time_valid: true,
  };
  const scan = scanAt(0, tst, { ...fields, aps: [{ ...heard[0], ssid_hex: "41" }] });
  const batch = {
    ...{ v: 1, log: 1, lost: 0, left: 0, next: 60, mv: 3700, now: tst, from: 0, set: tst - 9, ticks: [1] },
    aps: [[Buffer.alloc(6, 2), Buffer.from("a"), 1, 0]],
    scans: [[tst % 1e6, tst, false, Buffer.from([0, 200]), [1, 1, 1, false]]],
  };
  return [
    ...spoiled(scan, value).map((one) => ["last", JSON.stringify(one)]),
    ["all", JSON.stringify(spoiled(scan, value))],
    ...spoiled(batch, value).map((one) => ["log", encode(one)]),
  ];
}

const FORMATS = ["json", "geojson", "geojsonpoi", "linestring", "csv", "xml", "gpx"];
const routesFor = (device, from) =>
  [
    ...FORMATS.map((format) => `locations?format=${format}`),
    "track?",
    "days?",
    "stays?",
    "scans?",
    "list?",
  ].map((route) => `/api/0/${route}&user=eve&device=${device}&from=${new Date(from * 1000).toISOString()}`);
const SHARED_ROUTES = ["devices", "last", "rejects", "zones?user=eve", "photo?user=eve"].map(
  (path) => `/api/0/${path}`,
);

async function survives(values, db) {
  const service = await mockService(() => [200, { display_name: "Ring 1", address: {} }]);
  const settings = {
    friends: { mira: ["eve"] },
    addresses: { provider: "nominatim", url: service.url },
    hooks: { webhooks: [{ url: service.url, types: ["card"] }] },
  };
  const data = scratchFolder();
  for (const user of ["eve", "mira"]) writeZones(data, user, [circle("home")]);
  const errors = [];
  let companion, mqtt;
  async function start() {
    companion = await startTestCompanion({ data, db, settings });
    companion.log.error = (...line) => errors.push(line);
    mqtt = await watch(companion, undefined, ["ownzone/mira/#", "wifi-locator/mira/#"]);
  }
  const post = (user, device, body) => companion.json(`/pub?u=${user}&d=${device}`, { method: "POST", body });

  const began = nowSeconds() - 200;
  let round = 0;
  async function assertUnharmed() {
    const tst = began + 2 * round++;
    const fix = location(offset(round % 2 ? 0 : 900), { tst, batt: round });
    const friends = await post("mira", "phone", JSON.stringify(fix));
    assert.ok(
      friends.length >= 2 && friends.flatMap(Object.values).every((field) => typeof field !== "object"),
    );
    await mqtt.until("wifi-locator/mira/phone/battery", String(round));
    await mqtt.until("ownzone/mira/current", round % 2 ? "home" : "");
    for (const path of [
      "/healthz",
      ...SHARED_ROUTES,
      ...["mqtt", "http", "bike"].flatMap((name) => routesFor(name, tst - 1)),
    ]) {
      const response = await companion.get(path);
      assert.is(response.status, 200, path);
      await response.text();
    }
    assert.equal(errors, []);
  }

  await start();
  try {
    const live = await openLive(companion.url);
    for (const value of values) {
      const tst = began + 2 * round;
      const messages = messagesWith(value, tst);
      await Promise.all([
        ...messages.map(([subtopic, text]) => companion.send(`owntracks/eve/mqtt${subtopic}`, text)),
        ...scansWith(value, tst).map(([leaf, payload]) =>
          companion.send(`locator/eve/bike/${leaf}`, payload),
        ),
      ]);
      for (const some of chunks(messages, 25))
        await Promise.all(some.map(([, text]) => post("eve", "http", text)));
      live.socket.send("LAST");
      await assertUnharmed();
    }
    await until(
      "every answer",
      () => live.frames.filter((frame) => frame === "LAST").length === values.length,
    );
    assert.match(await companion.metrics.render(), "locator_skipped_rows_total 0\n");
    const stored = await companion.json("/api/0/locations?user=eve&device=mqtt");
    assert.ok(
      stored.data.some(({ batt }) => batt?.toString === 0),
      "what was sent is given back",
    );
    await companion.stop();
    await start();
    await assertUnharmed();
  } finally {
    await companion.stop();
  }
}

test("no value in any field of any message harms anything, or anyone else", () => survives(VALUES));

if (hasPostgres()) {
  test("nor do those that PostgreSQL is particular about", async () => {
    const postgres = await startPostgres();
    await survives([0.5, 1e308, "\0\ud800%'", POISON], await postgres.createDatabase()).finally(() =>
      postgres.stop(),
    );
  });
}

test.run();
