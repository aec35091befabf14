import { test } from "uvu";
import * as assert from "uvu/assert";
import { scratchFolder, until } from "../../../test/support/process.ts";
import { hasPostgres, startPostgres } from "../../../test/support/postgres.ts";
import { saveAddress } from "../../features/addresses/cache.ts";
import { addresses } from "../../features/addresses/index.ts";
import { lookUp, Refusal } from "../../features/addresses/providers.ts";
import { loadConfig } from "../../core/config/load.ts";
import { nowSeconds } from "../../core/base/time.ts";
import { mockService } from "../recorder/mock-service.ts";
import { addMessages, location, openLive } from "../recorder/support.ts";
import { startTestCompanion } from "../support.ts";

const VIENNA = { cc: "AT", addr: "Ring 1, Wien", locality: "Wien" };
const NOMINATIM = { display_name: VIENNA.addr, address: { town: "Wien", country_code: "at" } };
const never = new AbortController().signal;

const running = [];
test.after.each(() => Promise.all(running.splice(0).map((companion) => companion.stop())));

async function start(url: string, settings = {}, options = {}) {
  const section = { provider: "nominatim", url, requestsPerSecond: 1000, retrySeconds: 0.01, ...settings };
  const companion = await startTestCompanion({ settings: { addresses: section }, ...options });
  running.push(companion);
  // One time for all, so that the first report stays the last position.
  const tst = nowSeconds();
  const cached = (lat: number) => companion.json(`/api/0/q?lat=${lat}&lon=16.37`);
  return {
    ...companion,
    cached,
    report: (lat: number, more = {}) =>
      companion.send("owntracks/mira/phone", location(tst, { lat, ...more })),
    untilCached: (lat: number) =>
      until(`an address for ${lat}`, async () => (await cached(lat)).addr === VIENNA.addr),
  };
}
const asked = ({ requests }) => requests.map(({ url }) => Number(url.searchParams.get("lat")));

test("each provider is asked in its own way, and its answer and its silence are understood", async () => {
  const components = [
    { long_name: "Wien", types: ["locality", "political"] },
    { long_name: "Austria", short_name: "AT", types: ["country"] },
  ];
  for (const [provider, path, found, nothing] of [
    [
      "opencage",
      "/geocode/v1/json?q=48.200000+-16.370000&key=K&no_record=1&limit=1&language=de",
      { results: [{ formatted: VIENNA.addr, components: { city: "Wien", country_code: "at" } }] },
      { results: [] },
    ],
    [
      "google",
      "/maps/api/geocode/json?latlng=48.200000%2C-16.370000&key=K&language=de",
      { status: "OK", results: [{ formatted_address: VIENNA.addr, address_components: components }] },
      { status: "ZERO_RESULTS", results: [] },
    ],
    [
      "revgeod",
      "/rev?lat=48.200000&lon=-16.370000&app=wifi-locator",
      { address: { village: VIENNA.addr, locality: "Wien", cc: "AT" } },
      { address: {} },
    ],
    [
      "nominatim",
      "/reverse?format=jsonv2&lat=48.200000&lon=-16.370000&accept-language=de",
      NOMINATIM,
      { error: "Unable to geocode" },
    ],
  ]) {
    const service = await mockService(
      (_, index) => [[200, found], [200, nothing], [200, "other"], [429]][index],
    );
    const ask = () =>
      lookUp({ provider, url: `${service.url}/base`, key: "K", language: "de" }, 48.2, -16.37, never);
    assert.equal(await ask(), VIENNA, provider);
    assert.is(service.requests[0].url.href, `${service.url}/base${path}`);
    assert.is(JSON.stringify(await ask()), "{}");
    assert.match((await ask().catch((error) => error)).message, `not in ${provider}'s format`);
    assert.instance(await ask().catch((error) => error), Refusal);
  }
  const spent = await mockService(() => [200, { status: "OVER_QUERY_LIMIT" }]);
  assert.instance(
    await lookUp({ provider: "google", url: spent.url }, 1, 1, never).catch((error) => error),
    Refusal,
  );
});

test("it is off by default, reads the Recorder's keys, and refuses the public Nominatim", () => {
  const read = (options) =>
    loadConfig({ data: scratchFolder(), ...options }, [addresses]).configOf(addresses).addresses;
  const from = (OTR_GEOKEY: string) => {
    const { provider, key, url } = read({ variables: { OTR_GEOKEY } });
    return `${provider} ${key ?? url}`;
  };
  assert.is(read({}).provider, "off");
  assert.equal(["opencage:K", "K", "revgeod:localhost:8865", ""].map(from), [
    "opencage K",
    "google K",
    "revgeod http://localhost:8865",
    "off undefined",
  ]);
  assert.throws(() => from("nominatim:https://nominatim.openstreetmap.org"), /your own Nominatim/);
  assert.throws(
    () => read({ settings: { addresses: { provider: "google" } } }),
    /addresses.key: this provider needs a key/,
  );
});

async function looksUpOnce(db?: string) {
  const service = await mockService(() => [200, NOMINATIM]);
  const companion = await start(service.url, {}, { db });
  await companion.report(48.2);
  await companion.untilCached(48.2);
  const live = await openLive(companion.url);
  await companion.report(48.20001);
  await companion.report(30, { _geoprec: -7 });
  await companion.report(0, { lon: 0 });
  await companion.send("owntracks/mira/phone/beacon", { _type: "beacon", lat: "here", lon: {}, ghash: "\0" });
  await companion.report(40, { tzname: { toString: 1 }, _geoprec: { valueOf: 1, toString: 1 } });
  await companion.untilCached(40);
  assert.equal(asked(service), [48.2, 40]);

  const { data } = await companion.json("/api/0/locations?user=mira&device=phone&fields=cc,addr,locality");
  assert.equal(data, [VIENNA, VIENNA, {}, {}, VIENNA]);
  await until("a push of all but the point at 0, 0", () => live.frames.length === 4);
  assert.is(JSON.parse(live.frames[0]).addr, VIENNA.addr);
  assert.is((await companion.json("/api/0/last"))[0].addr, VIENNA.addr);
  assert.match(await (await companion.get("/metrics")).text(), "locator_addresses_waiting 0");
}

test("a cell is looked up once, and its address shows everywhere", () => looksUpOnce());

if (hasPostgres()) {
  test("likewise on PostgreSQL", async () => {
    const postgres = await startPostgres();
    await looksUpOnce(await postgres.createDatabase());
    await running.pop().stop();
    await postgres.stop();
  });
}

test("requests keep their distance, and a miss is tried again after the others", async () => {
  const service = await mockService((_, index) => (index === 0 ? [500] : [200, NOMINATIM]));
  const companion = await start(service.url, { requestsPerSecond: 10 });
  await addMessages(
    companion.store,
    "mira/phone",
    [1, 2, 3].map((lat) => location(lat, { lat })),
  );
  await companion.untilCached(3);
  assert.equal(asked(service), [3, 2, 1, 3]);
  service.requests.slice(1).forEach(({ at }, index) => assert.ok(at - service.requests[index].at >= 95));
});

test("a geocoder that hangs holds up neither ingest nor a stop, and its misses outlive a restart", async () => {
  const hanging = await mockService(() => undefined);
  const first = await start(hanging.url);
  await first.report(1);
  await until("the request", () => hanging.requests.length > 0);
  await first.report(2);
  await running.pop().stop();
  const second = await start((await mockService(() => [200, NOMINATIM])).url, {}, { data: first.data });
  for (const lat of [1, 2]) await second.untilCached(lat);
});

test("an imported history is looked up only on request, and an old entry is renewed", async () => {
  const service = await mockService(() => [200, NOMINATIM]);
  const first = await start(service.url, { maxAgeDays: 30 });
  await addMessages(first.store, "mira/phone", [location(5, { lat: 5 })], { source: "import" });
  await first.store.write((tx) => saveAddress(tx, "u2edhw8", { addr: "Old", tst: 1 }));
  assert.is((await first.cached(48.2)).addr, "Old");
  await first.report(48.2);
  await first.untilCached(48.2);
  assert.equal(asked(service), [48.2]);
  await running.pop().stop();
  await (await start(service.url, { backfill: true }, { data: first.data })).untilCached(5);
});

test.run();
