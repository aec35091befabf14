import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { dataset, hasDatasets } from "../../../test/support/datasets.ts";
import { until } from "../../../test/support/process.ts";
import { cleanup } from "../../features/locate/cleanup.ts";
import { locateConfig } from "../../features/locate/config.ts";
import { queueLength } from "../../features/locate/queue.ts";
import { assertNear, heardAt, network, onBothDatabases, placeAt, scanAt, startTown } from "./town.ts";

const found = (metres, more = {}) => [200, { location: placeAt(metres), accuracy: 40, ...more }];
const refused = (code, reason) => [code, { error: { code, errors: [{ reason }] } }];

/** The provider, on loopback. */
const mock = { requests: [], reply: () => found(0) };
const server = createServer(async (request, response) => {
  mock.requests.push({ url: request.url, at: Date.now(), body: JSON.parse(await text(request)) });
  const [status, body] = await mock.reply();
  response
    .writeHead(status, { connection: "close" })
    .end(typeof body === "string" ? body : JSON.stringify(body));
});
await once(server.listen(0, "127.0.0.1").unref(), "listening");

function answering(reply) {
  Object.assign(mock, { requests: [], reply });
}

function using(name, more = {}, locate = {}) {
  const url = `http://127.0.0.1:${server.address().port}/v1/geolocate`;
  return { settings: { locate: { provider: { name, url, key: "k&1", ...more }, ...locate } } };
}

async function drained(town) {
  await until("the queue to empty", async () => (await queueLength(town.store.db)) === 0);
  await town.settled();
}

async function withTown(options, body) {
  const town = await startTown(options);
  await body(town).finally(() => town.stop());
  return town.data;
}

async function daysLater(days, work) {
  const { now } = Date;
  Date.now = () => now() + days * 86_400_000;
  await work().finally(() => (Date.now = now));
}

onBothDatabases((test) => {
  test(
    "BeaconDB is asked once a place, without private addresses or an IP fallback, and the map learns",
    async (town) => {
      answering(() => found(0));
      const aps = [
        ...heardAt(0),
        network("DA:00:00:00:00:01", -80),
        network("20:00:00:00:00:01", -80, "a_nomap"),
      ];
      await town.report([
        scanAt(0, 0, { aps }),
        scanAt(1, 0),
        scanAt(9, 900, { aps: heardAt(900).slice(0, 1) }),
      ]);
      await drained(town);
      await town.report([scanAt(20, 0)]);
      assert.equal(
        (await town.track()).map(({ source }) => source),
        ["beacondb", "stay", "map"],
      );
      const [{ url, body }, ...others] = mock.requests;
      assert.equal([url, others], ["/v1/geolocate?key=k%261", []]);
      assert.equal([body.considerIp, body.fallbacks], [false, { ipf: false, lacf: false }]);
      assert.equal(
        body.wifiAccessPoints.map(({ macAddress }) => macAddress),
        heardAt(0).map(({ bssid }) => bssid),
      );

      answering(() => found(5000));
      for (const metres of [5000, 5005]) assertNear(await town.geolocate(heardAt(metres)), 5000);
      assert.is(mock.requests.length, 1, "/v1/geolocate passes on only what the map lacks");
    },
    using("beacondb"),
  );

  test(
    "Google's answers teach nothing, are not passed on, and are gone after 30 days",
    async (town) => {
      answering(() => found(123));
      const published = [];
      const client = (await town.connect()).on("message", (topic) => published.push(topic));
      await client.subscribeAsync("owntracks/#");
      const fromDevice = scanAt(10, 900, { location: placeAt(923), location_source: "google" });
      await town.report([scanAt(0, 0), scanAt(1, 0), fromDevice, scanAt(11, 900), scanAt(20, 0)]);
      await drained(town);
      assert.equal(
        (await town.track()).map(({ source }) => source),
        Array(5).fill("google"),
      );
      assert.not(await town.geolocate(heardAt(0)));
      assert.not(await town.geolocate(heardAt(900)));
      assert.is(mock.requests.length, 1);
      await town.report([scanAt(0, 5000, { location: placeAt(5000) })], "mira/other");
      await until("another device's position", () => published.length > 0);
      assert.equal(published, ["owntracks/mira/other"]);

      await daysLater(29, () => cleanup.expire(town.store));
      assert.is((await town.track()).length, 6);
      await daysLater(30, () => cleanup.expire(town.store));
      for (const table of ["records", "latest", "scans", "stays", "fingerprints"]) {
        const rows = JSON.stringify(await town.store.db.selectFrom(table).selectAll().execute());
        for (const metres of [123, 923]) assert.not.match(rows, String(placeAt(metres).lat), table);
      }
      await town.survey([{ timestamp: 1_700_000_000, location: placeAt(0), aps: heardAt(0) }]);
      await town.settled();
      assert.is((await town.track()).length, 4, "the map can still locate those scans");
    },
    using("google"),
  );
});

test("not found and guesses from the IP address are unknown, and are not asked again", async () => {
  const replies = [refused(404, "notFound"), found(0, { fallback: "ipf" }), found(0, { accuracy: 25_000 })];
  answering(() => replies.shift());
  await withTown(using("ichnaea"), async (town) => {
    await town.report([0, 1000, 2000, 0, 1000, 2000].map((metres, minute) => scanAt(minute, metres)));
    await drained(town);
    assert.equal([await town.track(), mock.requests.length], [[], 3]);
  });
});

test("the cap and the queue outlast a restart, and the newest stay goes first", async () => {
  answering(() => found(0));
  const data = await withTown(using("ichnaea", { monthlyCap: 0 }), (town) =>
    town.report([0, 1000, 2000, 3000].map((metres, minute) => scanAt(minute, metres))),
  );
  await withTown({ data, ...using("ichnaea", { monthlyCap: 1 }) }, async (town) => {
    await until("the newest stay", async () => (await town.track())[0]?.tst === scanAt(3, 0).timestamp);
  });
  await withTown({ data, ...using("ichnaea", { monthlyCap: 2 }) }, async (town) => {
    await until("one more stay", async () => (await town.track()).length === 2);
    assert.not(await town.geolocate(heardAt(9000)));
    assert.equal([mock.requests.length, await queueLength(town.store.db)], [2, 2]);
  });
});

test("a failing provider is left alone for a while, and a slow one holds nothing up", async () => {
  let release;
  const replies = [refused(403, "dailyLimitExceeded"), new Promise((resolve) => (release = resolve))];
  answering(() => replies.shift());
  await withTown(using("ichnaea"), async (town) => {
    await town.report([scanAt(0, 0)]);
    await until("the second try", () => mock.requests.length === 2);
    assert.ok(mock.requests[1].at - mock.requests[0].at >= 1000);
    await town.report([scanAt(5, 900, { location: placeAt(900) })]);
    assert.is((await town.track()).length, 1);
    release(found(0));
    await drained(town);
    assert.is((await town.track()).length, 2);
  });
});

test("a 404 that is not the provider's notFound is a logged failure, and is tried again", async () => {
  const replies = [[404, "<html><h1>Not Found</h1></html>"], found(0)];
  answering(() => replies.shift());
  await withTown(using("ichnaea"), async (town) => {
    const warnings = [];
    town.log.warn = (text) => warnings.push(text);
    await town.report([scanAt(0, 0)]);
    await drained(town);
    assert.match(warnings.join(), /HTTP 404 .*check locate.provider.url; trying again/);
    assert.is((await town.track()).length, 1);
  });
});

test("publishGoogle publishes Google's positions, unretained", async () => {
  answering(() => found(0));
  await withTown(using("google", {}, { publishGoogle: true }), async (town) => {
    const client = await town.connect();
    await client.subscribeAsync("owntracks/#");
    const message = once(client, "message");
    await town.report([scanAt(0, 0)]);
    assert.is(JSON.parse((await message)[1]).source, "google");
    assert.equal(await town.store.db.selectFrom("retained").selectAll().execute(), []);
    assert.match((await town.stays())[0].map_url, "https://www.google.com/maps/");
  });
});

test("a provider's settings are checked", () => {
  const faultOf = (provider) => locateConfig.safeParse({ locate: { provider } }).error?.issues[0].path.at(-1);
  assert.is(faultOf({ name: "beacondb" }), undefined);
  assert.is(faultOf({ name: "ichnaea" }), "url");
  assert.is(faultOf({ name: "google" }), "key");
  assert.is(faultOf({ name: "ichnaea", url: "https://www.googleapis.com/geolocation/v1/geolocate" }), "name");
});

for (const name of hasDatasets() ? ["beacondb", "google"] : []) {
  test(`ten days on a desk take at most 15 requests to ${name}`, async () => {
    answering(() => found(0));
    const scans = dataset("office-still-1").map((scan) => ({ ...scan, location: undefined }));
    await withTown(using(name), async (town) => {
      await town.report(scans);
      await drained(town);
      console.log(`office-still-1: ${mock.requests.length} requests to ${name} for ${scans.length} scans`);
      assert.ok(mock.requests.length <= 15);
      assert.is((await town.track()).length, scans.length);
    });
  });
}

test.run();
