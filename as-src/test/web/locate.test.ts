import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { geolocateRequest } from "../../../protocol/geolocate.ts";
import { createAuthority } from "../../../test/support/certificates.ts";
import { accessPoint, HOME, HOME_SETTINGS, inReach, START, street } from "../support.ts";
import { assertOk, assertRefused, webTest } from "./support.ts";

const PLACE = { lat: -33.8567844, lng: 151.213108, accuracy: 20.5 };
const FOUND = { location: { lat: PLACE.lat, lng: PLACE.lng }, accuracy: PLACE.accuracy };
const KEY = "AIza-key_&=";
const DAY = 86400;

const authority = createAuthority();
const trust = readFileSync(authority.cert, "utf8");
const { cert, key } = authority.issue("Google", "DNS:www.googleapis.com");

/** Stands in for Google and for another service, and keeps what it is asked. */
async function mockServices() {
  const mock = { asked: [], answer: [200, FOUND] };
  async function serve(request, response) {
    const url = new URL(request.url, `http://${request.headers.host}`);
    mock.asked.push({ url, body: JSON.parse(Buffer.concat(await request.toArray())) });
    const [status, body] = mock.answer;
    response.writeHead(status).end(typeof body === "string" ? body : JSON.stringify(body, null, 2));
  }
  const servers = [
    createTlsServer({ cert: readFileSync(cert), key: readFileSync(key) }, serve),
    createServer(serve),
  ];
  await Promise.all(servers.map((server) => once(server.listen(0, "127.0.0.1").unref(), "listening")));
  const [google, other] = servers.map((server) => `127.0.0.1:${server.address().port}`);
  mock.world = {
    networks: [{ ...HOME, routes: { "www.googleapis.com:443": google, "where.example:80": other } }],
  };
  return mock;
}

async function startLocating(start, settings, options) {
  const mock = await mockServices();
  const client = await start({
    logged: 3,
    world: mock.world,
    trust,
    patienceMs: 20_000,
    settings: { ...HOME_SETTINGS, ...settings },
    ...options,
  });
  return { ...client, mock, locate: (id = 1) => client.post(`/api/locate?id=${id}`) };
}

const OTHER = { geolocate_url: "http://where.example/v1/geolocate" };
const googleError = (code, reason, message = "Refused") => [
  code,
  { error: { code, message, errors: [{ domain: "global", reason }] } },
];

webTest(
  "Google is asked once, without IP fallback and without networks that must be left out",
  async ({ start }) => {
    const changes = [
      { ssid: "Flat_nomap" },
      { ssid: "a_OptOut_b" },
      ...[
        "12:00:00:00:00:01",
        "FF:FF:FF:FF:FF:FF",
        "00:00:5E:00:01:01",
        "00:00:00:00:00:00",
        "00:00:0C:00:00:00",
      ].map((bssid) => ({ bssid })),
      {},
    ];
    const scans = inReach([
      { timestamp: START, aps: changes.map((change, at) => ({ ...accessPoint(at, -40 - at), ...change })) },
    ]);
    const { locate, read, mock } = await startLocating(start, { api_key: KEY }, { scans, logged: 1 });
    const map_url = `https://www.google.com/maps/embed/v1/place?key=${encodeURIComponent(KEY)}&q=${PLACE.lat},${PLACE.lng}&zoom=16`;
    assert.equal((await locate()).json, { ...PLACE, cached: false, location_source: "google", map_url });
    assert.equal((await locate()).json, { ...PLACE, cached: true, location_source: "google", map_url });

    const [{ url, body }, ...more] = mock.asked;
    assert.equal([url.pathname, url.searchParams.get("key"), more], ["/geolocation/v1/geolocate", KEY, []]);
    assert.equal(body, geolocateRequest(scans[0].aps, true));
    assert.is(body.wifiAccessPoints.length, 3);
    const [row] = await read("/api/scans");
    assert.equal(row, { ...row, ...PLACE, location_source: "google" });
    assert.equal((await read("/api/export"))[0].location, PLACE);
  },
);

webTest(
  "another service needs no key, gets 30 networks, and its answers cost no flash keys",
  async ({ start }) => {
    const scans = inReach(
      street(70, { size: 30 }).map((scan) => ({
        ...scan,
        aps: scan.aps.map((ap) => ({ ...ap, rssi: -100 })),
      })),
    );
    const { locate, read, mock, device } = await startLocating(
      start,
      { ...OTHER, max_aps: 30 },
      { scans, logged: 70 },
    );
    const keys = device.flash.keys().length;
    for (const id of [1, 2, 3, 40, 64, 70])
      assert.equal((await locate(id)).json, { ...PLACE, cached: false });
    assert.ok(device.flash.keys().length <= keys);
    assert.equal(mock.asked[0].body, geolocateRequest((await read("/api/scan?id=1")).aps, false));
    assert.is(mock.asked[0].url.search, "");
    assert.equal(
      (await read("/api/scans")).filter(({ lat }) => lat).map(({ id }) => id),
      [1, 2, 3, 40, 64, 70],
    );
  },
);

webTest("a key goes only to the service that it was saved for", async ({ start }) => {
  const { locate, post, mock } = await startLocating(start, { api_key: KEY });
  assertOk(await post("/api/settings", OTHER));
  await locate(1);
  assertOk(await post("/api/settings", { api_key: "its-own", geolocate_url: `${OTHER.geolocate_url}?v=2` }));
  await locate(2);
  assertOk(await post("/api/settings", { geolocate_url: "" }));
  assertRefused(await locate(3), 400, { reason: "no_key" });
  assert.equal(
    mock.asked.map(({ url }) => url.search),
    ["", "?v=2&key=its-own"],
  );
});

webTest("each failure has its own message, and none is cached", async ({ start }) => {
  const { locate, read, mock } = await startLocating(start, { api_key: KEY });
  const cases = [
    [googleError(400, "keyInvalid"), 502, "bad_key"],
    [googleError(400, "badRequest", "API key not valid. Please pass a valid API key."), 502, "bad_key"],
    [googleError(403, "accessNotConfigured"), 502, "bad_key"],
    [googleError(403, "dailyLimitExceeded"), 429, "quota"],
    [googleError(403, "userRateLimitExceeded"), 429, "quota"],
    [[429, "Slow down"], 429, "quota"],
    [googleError(404, "notFound"), 404, "not_found"],
    [[404, ""], 404, "not_found"],
    [[200, { ...FOUND, fallback: "ipf" }], 404, "not_found"],
    [googleError(400, "parseError"), 502, "service"],
    [[404, "<h1>Not Found</h1>"], 502, "service"],
    [[200, "<html>Welcome to the hotel</html>"], 502, "service"],
    [[200, JSON.stringify(FOUND).slice(0, -1)], 502, "service"],
    [[200, { location: FOUND.location }], 502, "service"],
    [[200, { location: { lat: 91, lng: 0 }, accuracy: 5 }], 502, "service"],
    [[200, { ...FOUND, padding: "x".repeat(100_000) }], 502, "service"],
  ];
  const reasons = new Map();
  for (const [answer, status, reason] of cases) {
    mock.answer = answer;
    const reply = await locate();
    assertRefused(reply, status, { reason });
    assert.is(reasons.get(reply.json.error) ?? reason, reason);
    reasons.set(reply.json.error, reason);
  }
  assert.is((await read("/api/scan?id=1")).location, undefined);
});

webTest(
  "it says when there is no network, no trust, no scan or too little to ask about",
  async ({ start }) => {
    const offline = await startLocating(start, OTHER, { world: { networks: [{ ...HOME, online: false }] } });
    assertRefused(await offline.locate(), 503, { reason: "no_network" });
    assertRefused(await offline.locate(99), 404);
    assertRefused(await offline.post("/api/locate"), 400, { field: "id" });
    const hosting = await startLocating(start, { ...OTHER, wifi_ssid: "" });
    assertRefused(await hosting.locate(), 503, { reason: "no_network" });
    const lonely = await startLocating(start, OTHER, { scans: inReach(street(3, { size: 0 })) });
    assertRefused(await lonely.locate(), 422, { reason: "too_few" });
    const wary = await startLocating(start, { api_key: KEY }, { trust: undefined });
    assert.match((await wary.locate()).json.error, "certificate");
    assert.equal(wary.mock.asked, []);
  },
);

webTest("Google's answers are erased after 30 days, and others stay", async ({ start }) => {
  const { locate, post, live, device } = await startLocating(start, { api_key: KEY });
  await locate(1);
  await post("/api/settings", OTHER);
  await locate(2);
  await live.stop();

  async function locatedAfterVisitOn(day) {
    const at = (days) => ({
      flash: device.flash,
      scans: [{ ...street(1)[0], timestamp: START + days * DAY }],
    });
    const visit = await start(at(day));
    const shown = await visit.read("/api/scans");
    await visit.live.stop();
    // With the clock turned back, only what was erased stays hidden.
    const earlier = await start(at(1));
    assert.equal(await earlier.read("/api/scans"), shown);
    await earlier.live.stop();
    return shown.filter(({ lat }) => lat).map(({ id }) => id);
  }
  assert.equal(await locatedAfterVisitOn(29), [1, 2]);
  assert.equal(await locatedAfterVisitOn(30), [2]);
});

webTest("without the date, Google's answer is given but not kept", async ({ start }) => {
  const { world } = await mockServices();
  const undated = { clock_set: false, networks: [{ ...world.networks[0], ntp: false, online: false }] };
  const { locate, read } = await startLocating(start, { api_key: KEY }, { world: undated });
  assert.is((await read("/api/status")).time, null);
  assert.is((await locate()).json.lat, PLACE.lat);
  assert.is((await read("/api/scan?id=1")).location, undefined);
});

webTest("a log that fills the flash still takes locations, deletions and settings", async ({ start }) => {
  const crowded = (ap) => ({ ...ap, ssid: ap.ssid.padEnd(32, "#") });
  const scans = street(420, { stride: 30, size: 30 }).map((scan) => ({
    ...scan,
    aps: scan.aps.map((ap) => crowded({ ...ap, rssi: -60 })),
  }));
  const options = { scans: inReach(scans), logged: 420 };
  const { locate, read, post, remove } = await startLocating(start, { ...OTHER, max_aps: 30 }, options);
  const ids = (await read("/api/scans")).map(({ id }) => id);
  // This packs the newest scans into a block, which must not cost the oldest.
  await locate(420);
  assert.ok(ids[0] > 1, "the oldest scans have made room");
  assert.equal((await read("/api/status")).log, {
    scans: ids.length,
    first_id: ids[0],
    next_id: 421,
    used_percent: 100,
  });

  const chosen = ids.slice(10, 16);
  for (const id of chosen) await locate(id);
  assertOk(await remove(`/api/scan?id=${ids[9]}`));
  assertOk(await post("/api/settings", { scan_interval: 10 }));
  const exported = await read("/api/export");
  assert.equal(
    exported.filter(({ location }) => location).map(({ id }) => id),
    [...chosen, 420],
  );
  assert.equal(
    exported.map(({ id }) => id),
    ids.toSpliced(9, 1),
  );
});

test.run();
