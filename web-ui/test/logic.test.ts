import { readFileSync } from "node:fs";
import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { packagePath } from "../../protocol/paths.ts";
import { analyse, merge } from "../analyzer/collection.ts";
import { FORMATS } from "../analyzer/exports.ts";
import { duration, length } from "../common/format.ts";
import { exposureWarning } from "../device/warnings.ts";
import { isTileUrl, OSM_TILES } from "../map/tiles.ts";
import { distances, manyChanges } from "../scans/rows.ts";
import { dayOut } from "./day-out.ts";

const [first] = dayOut({ located: true });

function ssidInCsv(ssid) {
  const rows = parse(FORMATS.CSV.write([{ ...first, aps: [{ ...first.aps[0], ssid }] }]), {
    bom: true,
    columns: true,
  });
  assert.equal(
    rows.map((row) => row.rssi),
    ["-48"],
  );
  return rows[0].ssid;
}

test("the device page is at most 60 KB gzipped", () => {
  assert.ok(readFileSync(packagePath("dist/web/device.html.gz")).length <= 60_000);
});

test("any network name is one cell of text in CSV", () => {
  assert.equal(["=1+1", "+1", "-1", "@A1", " =1", "a=1"].map(ssidInCsv), [
    "'=1+1",
    "'+1",
    "'-1",
    "'@A1",
    "' =1",
    "a=1",
  ]);
  const names = fc.string({ unit: fc.constantFrom(...'=+-@",;\r\n\t é1') });
  const staysText = (name) => {
    const cell = ssidInCsv(name);
    return [name, `'${name}`].includes(cell) && !/^\s*[=+\-@]/.test(cell);
  };
  fc.assert(fc.property(names, staysText), { seed: 1 });
});

test("map formats hold the located scans, and give no date to an undated one", () => {
  const scans = [
    first,
    { ...first, location: undefined },
    { ...first, id: 9, timestamp: 0, time_valid: false },
  ];
  const { features } = JSON.parse(FORMATS.GeoJSON.write(scans));
  assert.equal(
    features.map((feature) => feature.geometry.type),
    ["Point", "Point", "LineString"],
  );
  assert.equal(features[0].geometry.coordinates, [16.36, 48.2]);
  assert.equal(features[0].properties, { id: 1, time: "2026-05-09T08:00:00Z", accuracy: 25 });
  assert.is(FORMATS.GPX.write(scans).match(/<trkpt lat="48.2000000" lon="16.3600000">/g).length, 2);
  const onDateLine = { ...scans[0], location: { lat: 0, lng: 180, accuracy: 9 }, location_source: "manual" };
  assert.match(
    FORMATS.GPX.write([onDateLine]),
    /lon="-180.0+"><time>.*<name>.*<src>/,
    "as GPX's schema has it",
  );
  for (const { write } of Object.values(FORMATS)) assert.not.match(write(scans), "1970");
});

test("merging orders scans by time, keeps each once, and prefers a located copy", () => {
  const [a, b, c] = dayOut();
  const undated = { ...c, id: 99, timestamp: 0 };
  assert.equal(merge([b, undated, c], [first, b]), [first, b, undated, c]);
  assert.equal(merge([first], [a]), [first]);
});

test("diffs and distances are ESP32_Locator's", () => {
  const scans = dayOut({ located: true }).slice(10, 14);
  scans[1].aps.splice(0, 1);
  delete scans[2].location;
  const { entries } = analyse(scans);
  assert.equal(
    entries.map((entry) => entry.diffs),
    [undefined, 1, 7, 8],
  );
  assert.equal(entries.map(manyChanges), [false, false, true, true]);
  assert.not.ok(manyChanges({ networks: 10, diffs: 5 }));
  assert.equal([...distances(entries).values()].map(Math.round), [0, 450]);
});

test("warns only when credentials would cross an open network without TLS", () => {
  const exposed = { open_wifi_mode: 2, mqtt_url_last: "mqtt://broker/t", mqtt_password_set: true };
  for (const [change, warns] of [
    [{}, true],
    [{ mqtt_url_last: "mqtts://broker/t" }, false],
    [{ open_wifi_mode: 1 }, false],
    [{ mqtt_password: null }, false],
    [{ mqtt_password: null, mqtt_username: "mira" }, true],
    [{ open_wifi_mode: 0, wifi_ssid: "Home", wifi_password_set: true }, false],
    [{ open_wifi_mode: 0, wifi_ssid: "Home", wifi_password_set: false }, true],
    [{ open_wifi_mode: 0, wifi_networks: [{ ssid: "Work", password_set: true }] }, false],
    [{ open_wifi_mode: 0, wifi_networks: [{ ssid: "Cafe", password_set: false }] }, true],
  ]) {
    assert.is(exposureWarning({ ...exposed, ...change }) !== undefined, warns, JSON.stringify(change));
  }
});

test("rounds to the next unit, not to 60 minutes or 1000 metres", () => {
  assert.equal([59, 3599, 5400, 200_000].map(duration), ["59 s", "1 h", "1 h 30 min", "2 days"]);
  assert.equal([999.4, 999.6].map(length), ["999 m", "1 km"]);
});

test("takes only tile addresses that Leaflet can fill in", () => {
  const urls = [OSM_TILES, "https://t/{z}/{x}/{y}?key={key}", "https://t/{z", "javascript:{z}", ""];
  assert.equal(urls.map(isTileUrl), [true, false, false, false, false]);
});

test.run();
