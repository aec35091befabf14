import * as assert from "uvu/assert";
import { encodeBatch } from "../../../protocol/batch.ts";
import { until } from "../../../test/support/process.ts";
import {
  assertNear,
  heardAt,
  network,
  onBothDatabases,
  placeAt,
  range,
  scanAt,
  surveyOf,
  T0,
} from "./town.ts";

const sources = (track) => track.map(({ source }) => source);
const stillAt = (metres, from, to) => range(from, to, 1).map((minute) => scanAt(minute, metres));

onBothDatabases((test) => {
  test("a scan gets its own location, else its stay's, else the map's, else none", async (town) => {
    await town.survey(surveyOf(0, 1000));
    await town.report([
      scanAt(0, 100, { location: { ...placeAt(110), accuracy: 0 } }),
      scanAt(1, 100),
      scanAt(2, 600),
      scanAt(3, 600),
      scanAt(4, 3000),
      scanAt(5, 0, { aps: [] }),
      scanAt(6, 600, { timestamp: 0, time_valid: false }),
    ]);
    const track = await town.track();
    assert.equal(sources(track), ["scan", "stay", "map", "stay"]);
    [110, 110, 600, 600].forEach((metres, n) => assertNear(track[n], metres, 5));
    assert.ok(track.every(({ acc, tst }, n) => Number.isInteger(acc) && acc > 0 && tst === T0 + 60 * n));

    await town.survey(surveyOf(2960, 3040));
    await town.report([scanAt(6, 600)]);
    const later = await town.track();
    assert.is(later.length, 6, "the map has grown, and the undated scan has gained its date");
    assertNear(later[4], 3000);
  });

  test("a slow walk does not take its stay's position along", async (town) => {
    await town.survey(surveyOf(0, 600));
    const route = range(0, 600, 6);
    await town.report(route.map((metres, n) => scanAt(n, metres, { timestamp: T0 + 5 * n })));
    const track = await town.track();
    const errors = route.map((metres, n) => Math.abs(track[n].lat - placeAt(metres).lat) * 111_195);
    const honest = errors.filter((error, n) => error <= track[n].acc).length / route.length;
    assert.ok(
      Math.max(...errors) <= 45 && honest >= 0.68,
      `up to ${Math.max(...errors)} m, ${honest} within acc`,
    );
  });

  test("the newest position is republished once, and a backlog never overwrites it", async (town) => {
    const client = await town.connect();
    const published = [];
    client.on("message", (topic, payload) => published.push({ topic, ...JSON.parse(payload) }));
    await client.subscribeAsync("owntracks/#");
    await town.survey(surveyOf(0, 1000));
    await town.report([scanAt(10, 900)]);
    await until("the present", () => published.length > 0);
    await town.report([scanAt(1, 100), scanAt(2, 300)]);
    await town.report([scanAt(11, 600)]);
    await until("the next position", () => published.at(-1).tst === T0 + 660);
    assert.equal(
      published.map(({ topic, _type, tst, tid }) => [topic, _type, tst, tid]),
      [600, 660].map((seconds) => ["owntracks/mira/bike", "location", T0 + seconds, "ke"]),
    );
    assert.ok(published[0].acc > 0);
    assert.is(
      (await town.store.db.selectFrom("records").select("id").execute()).length,
      4,
      "nothing looped back",
    );
  });

  test("of a backlog only the end is republished, also if its last scan is unknown", async (town) => {
    const client = await town.connect();
    const times = [];
    client.on("message", (_, payload) => times.push(JSON.parse(payload).tst));
    await client.subscribeAsync("owntracks/#");
    await town.survey(surveyOf(0, 1000));
    const batches = [[scanAt(1, 100)], [scanAt(2, 300)], [scanAt(3, 500)], [scanAt(4, 5000)]];
    for (const [n, scans] of batches.entries()) {
      const batch = { logId: 1, lost: 0, backlog: 3 - n, reportSeconds: 60, scans };
      await town.send("locator/mira/bike/log", encodeBatch(batch));
      await town.settled();
    }
    await until("a position", () => times.length > 0);
    assert.equal(times, [T0 + 180]);
  });

  test("an impossible jump is left out and teaches nothing, but a wrong start blocks nothing", async (town) => {
    const located = (minute, metres) => scanAt(minute, metres, { location: placeAt(metres) });
    await town.report([located(0, 0), located(1, 300_000), located(2, 400), located(600, 900_000)]);
    const minutes = async () => (await town.track()).map(({ tst }) => (tst - T0) / 60);
    assert.equal(await minutes(), [0, 2, 600]);
    assert.not(await town.geolocate(heardAt(300_000)));
    await town.report([located(601, 0), located(602, 0), located(603, 200)]);
    assert.equal(await minutes(), [0, 2, 600, 602, 603]);
  });

  test("a pin locates its stay and other visits, and a second pin corrects them", async (town) => {
    const odd = scanAt(7, 0, { aps: [network("20:00:00:00:00:01", -90, "<b>\0")] });
    const trip = [scanAt(11, 400), scanAt(12, 800)];
    await town.report([...stillAt(0, 0, 6), odd, ...stillAt(0, 8, 10), ...trip, ...stillAt(0, 13, 20)]);
    const legs = await town.stays();
    assert.equal(
      legs.map(({ kind, scans, position, networks }) => [kind, scans, position, networks[0]]),
      [
        ["stay", 11, undefined, "House 0"],
        ["trip", 2, undefined, undefined],
        ["stay", 8, undefined, "House 0"],
      ],
    );
    for (const metres of [5, 250, 20_000]) {
      assert.is((await town.pin(legs[0], metres)).status, 200);
      await town.settled();
      const track = await town.track();
      assert.is(track.length, 19);
      for (const position of track) assertNear(position, metres, 1);
      assertNear(await town.geolocate(heardAt(0)), metres, 1);
    }
    assert.equal(
      (await town.stays()).map(({ position }) => position?.source),
      ["pin", undefined, "map"],
    );
    assert.is((await town.pin({ from: 1, to: 2 }, 0)).status, 404);
    const refused = await town.post("api/0/pin", {
      user: "mira",
      device: "bike",
      ...legs[0],
      lat: 99,
      lng: 1,
    });
    assert.equal([refused.status, (await refused.json()).error.slice(0, 4)], [400, "lat:"]);
  });

  test("a fresh fix of the same user's phone on a heard network teaches, before or after the scan", async (town) => {
    const phone = (user, minute, metres, more = {}) =>
      town.send(`owntracks/${user}/phone`, {
        _type: "location",
        lat: placeAt(metres).lat,
        lon: 16,
        acc: 10,
        tst: T0 + 60 * minute,
        BSSID: heardAt(metres)[0]
          .bssid.toLowerCase()
          .replace(/\b0(\w)/g, "$1"),
        ...more,
      });
    await phone("mira", 0, 0);
    await town.report([0, 1000, 2000, 3000, 4000, 5000, 6000].map((metres, n) => scanAt(20 * n + 1, metres)));
    await phone("tomas", 20, 1000);
    await phone("mira", 30, 2000);
    await phone("mira", 60, 3000, { acc: 800 });
    await phone("mira", 80, 4000, { BSSID: "20:0:0:0:0:1" });
    await phone("mira", 100, 5000, { created_at: T0 + 9000 });
    await phone("mira", 120, 6000);
    await until("the last report", async () => (await town.track()).at(-1).tst === T0 + 60 * 121);
    assert.equal(sources(await town.track()), ["phone", "phone"]);
    assertNear(await town.geolocate(heardAt(0)), 0);
    assertNear(await town.geolocate(heardAt(6000)), 6000);
  });

  test("a deleted point stays deleted, and the map forgets what deleted data taught", async (town) => {
    await town.report([
      scanAt(0, 0, { location: placeAt(0) }),
      scanAt(1, 0),
      scanAt(9, 900, { location: placeAt(900) }),
    ]);
    const remove = (path) => town.json(path, { method: "DELETE" });
    await remove(`api/0/points?user=mira&device=bike&tst=${T0}`);
    assert.not(await town.geolocate(heardAt(0)));
    await town.pin({ from: T0, to: T0 + 60 }, 10);
    assert.equal(sources(await town.track()), ["pin", "scan"]);
    await remove("api/0/devices?user=mira&device=bike");
    for (const table of ["fingerprints", "sightings", "stays", "placements"]) {
      assert.equal(await town.store.db.selectFrom(table).selectAll().execute(), [], table);
    }
  });
});
