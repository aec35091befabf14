import { gzipSync } from "node:zlib";
import * as assert from "uvu/assert";
import { until } from "../../../test/support/process.ts";
import { renewKey } from "../../core/access/users.ts";
import {
  assertNear,
  geosubmitBody,
  heardAt,
  network,
  onBothDatabases,
  placeAt,
  range,
  scanAt,
  surveyOf,
  T0,
  wifiAccessPoints,
} from "./town.ts";

const HOTSPOT = network("DA:A1:19:00:00:07", -35, "Phone");
const ROUTER = network("20:AA:BB:CC:DD:01", -40, "Ours");

const count = async (town, table) => (await town.store.db.selectFrom(table).selectAll().execute()).length;

onBothDatabases((test) => {
  test("locates between surveyed spots, and knows nothing elsewhere", async (town) => {
    await town.survey(surveyOf(0, 400));
    for (const metres of [10, 135, 290]) assertNear(await town.geolocate(heardAt(metres)), metres);
    assert.not(await town.geolocate(heardAt(5000)));

    // As WiGLE logs them: each access point once, alone.
    const singles = range(2000, 2400, 40).map((metres) => ({
      timestamp: T0,
      location: placeAt(metres),
      aps: heardAt(metres).slice(0, 1),
    }));
    await town.survey(singles);
    assertNear(await town.geolocate(heardAt(2210)), 2210, 25);

    const across = [179.9999, -179.9999].map((lng) => ({
      timestamp: T0,
      location: { lat: -16, lng, accuracy: 5 },
      aps: heardAt(9000),
    }));
    await town.survey(across);
    assert.ok(
      Math.abs((await town.geolocate(heardAt(9000))).lng) > 179.999,
      "averages across the 180th meridian",
    );
  });

  test("something that was carried all along a survey drags no position", async (town) => {
    await town.survey(surveyOf(0, 2000, { carried: [HOTSPOT, ROUTER] }));
    for (const metres of [50, 900, 1950])
      assertNear(await town.geolocate([HOTSPOT, ROUTER, ...heardAt(metres)]), metres, 12);
    assert.not(await town.geolocate([HOTSPOT, ROUTER]));
    assert.not(await town.geolocate([HOTSPOT, ROUTER, ...heardAt(9000)]));
  });

  test("a hotspot that was learned at home keeps neither position nor stay there on a trip", async (town) => {
    await town.survey([...surveyOf(0, 40, { carried: [HOTSPOT] }), ...surveyOf(200, 1600)]);
    const route = [20, 20, 300, 600, 900, 1200, 1500, 3000, 3400];
    await town.report(
      route.map((metres, minute) => scanAt(minute, metres, { aps: [HOTSPOT, ...heardAt(metres)] })),
    );
    const track = await town.track();
    assert.is(track.length, 7, "beyond the survey the position is unknown");
    track.forEach((position, minute) => assertNear(position, route[minute]));
  });

  test("a router that moved house drags no position, and then counts at the new one", async (town) => {
    await town.survey([...surveyOf(0, 200, { carried: [ROUTER] }), ...surveyOf(5000, 5200)]);
    assertNear(await town.geolocate([ROUTER, ...heardAt(5100)]), 5100);
    assert.not(await town.geolocate([ROUTER, ...heardAt(9000)]), "among strangers it proves nothing");
    assert.not(await town.geolocate([ROUTER, heardAt(5100)[0]]), "one word against another");

    await town.survey([{ timestamp: T0, location: placeAt(5100), aps: [ROUTER, ...heardAt(5100)] }]);
    assertNear(await town.geolocate([ROUTER, heardAt(5100)[0]]), 5100);
    assertNear(await town.geolocate(heardAt(100)), 100);
  });

  test("networks that opted out are neither learned nor used", async (town) => {
    const named = (suffix) => heardAt(0).map((ap) => ({ ...ap, ssid: `Home${suffix}` }));
    await town.report([scanAt(0, 0, { aps: named("_nomap"), location: placeAt(0) })]);
    await town.survey([{ timestamp: T0, location: placeAt(0), aps: named("_optout") }]);
    assert.is(await count(town, "sightings"), 0);
    await town.survey(surveyOf(0, 40));
    assert.not(await town.geolocate(named("_nomap")));
  });

  test("learns nothing from its own estimates, and a bounded amount at one spot", async (town) => {
    await town.survey(surveyOf(0, 200));
    await town.survey(surveyOf(0, 200));
    assert.is(await count(town, "fingerprints"), 11);
    const location = await town.geolocate(heardAt(70));
    await town.report([scanAt(0, 130), scanAt(60, 70, { location })]);
    assert.is((await town.track()).length, 2);
    assert.is(await count(town, "fingerprints"), 11);

    const parked = range(0, 299, 1).map((n) => ({
      timestamp: T0 + n,
      location: placeAt(9000),
      aps: [ROUTER, { ...HOTSPOT, rssi: -50 - (n % 40) }, network("20:00:00:00:00:09", -60 - (n % 31))],
    }));
    await town.survey(parked.slice(0, 150));
    await town.survey(parked.slice(150));
    const kept = (await count(town, "fingerprints")) - 11;
    assert.ok(kept > 32 && kept <= 64, `kept ${kept}`);
    assert.is(await count(town, "sightings"), 11 * 5 + kept * 3);
  });

  test("takes gzip, and refuses bad requests in Google's shape", async (town) => {
    const send = async (path, body) => {
      const response = await town.get(path, { method: "POST", body });
      const { error } = await response.json();
      return [response.status, error?.errors?.[0].reason];
    };
    assert.equal(await send("v2/geosubmit", gzipSync(JSON.stringify(geosubmitBody(surveyOf(0, 100))))), [
      200,
      undefined,
    ]);
    const loose = [
      null,
      { macAddress: "nonsense" },
      ...heardAt(40).map(({ bssid }) => ({ macAddress: bssid.toLowerCase() })),
    ];
    assert.equal(await send("v1/geolocate", JSON.stringify({ wifiAccessPoints: loose })), [200, undefined]);
    for (const body of ["", "{}", '{"considerIp":true,"wifiAccessPoints":[]}']) {
      assert.equal(await send("v1/geolocate", body), [404, "notFound"]);
    }
    for (const body of ["{", "[1]", '{"wifiAccessPoints":7,"items":7}', gzipSync("{}").subarray(0, 12)]) {
      assert.equal(await send("v1/geolocate", body), [400, "parseError"]);
      assert.equal(await send("v2/geosubmit", body), [400, "parseError"]);
    }
    assert.equal(await send("v2/geosubmit", gzipSync(Buffer.alloc(11 << 20, " "))), [413, undefined]);
  });

  test(
    "with users, one's observations serve nobody else, and a key works from any origin",
    async (town) => {
      const [mira, tomas] = [
        `?key=${await renewKey(town.store, "mira")}`,
        `?key=${await renewKey(town.store, "tomas")}`,
      ];
      await until("the keys", async () => (await town.post(`v1/geolocate${tomas}`, {})).status === 404);
      await town.survey(surveyOf(0, 100), mira);
      assertNear(await town.geolocate(heardAt(50), mira), 50);
      assert.not(await town.geolocate(heardAt(50), tomas));
      await town.report([scanAt(0, 50)], "tomas/bike");
      assert.equal(await town.track(), []);
      await town.report([scanAt(0, 50)], "mira/bike");
      assert.is((await town.track()).length, 1);

      const body = { wifiAccessPoints: wifiAccessPoints(heardAt(50)) };
      assert.is((await town.post("v1/geolocate", body)).status, 401);
      assert.is(
        (await (await town.post("v1/geolocate?key=wrong", body)).json()).error.errors[0].reason,
        "keyInvalid",
      );
      const preflight = await town.get(`v1/geolocate${mira}`, {
        method: "OPTIONS",
        headers: { origin: "null" },
      });
      const fromFile = await town.post(`v1/geolocate${mira}`, body, { origin: "null" });
      for (const response of [preflight, fromFile]) {
        assert.equal([response.ok, response.headers.get("access-control-allow-origin")], [true, "null"]);
      }
    },
    { users: { admin: "admin-password", mira: "mira-password", tomas: "tomas-password" } },
  );
});
