import { test } from "uvu";
import * as assert from "uvu/assert";
import { startTestCompanion } from "../support.ts";
import { location } from "./support.ts";

const TST = 1_746_000_000;
const companion = await startTestCompanion();
const last = (device, more = "") => companion.json(`api/0/last?user=mira&device=${device}${more}`);
const locations = (device, more = "") =>
  companion.get(`api/0/locations?user=mira&device=${device}&from=2025-04${more}`);
await companion.send("owntracks/mira/phone", location(TST, { SSID: "Home", myField: 7 }));

test("a demonstration's message is skipped", async () => {
  await companion.send("owntracks/mira/demo", location(TST, { _demo: false }));
  assert.equal(await last("demo"), []);
});

test("a Greenwich tracker's CSV is a location", async () => {
  await companion.send("owntracks/mira/van", "K2,6811D880,t,48208200,-16373800,27,14,19,120,3\n");
  const place = { lat: 48.2082, lon: -16.3738, cog: 270, vel: 14, alt: 190 };
  const expected = { tid: "K2", t: "t", tst: TST, ...place, dist: 120, trip: 3000, csv: true };
  assert.equal(await last("van", `&fields=${Object.keys(expected)}`), [expected]);
});

test("a message ends at a NUL", async () => {
  await companion.send("owntracks/mira/c", `${JSON.stringify(location(TST))}\n\0`);
  assert.equal(await last("c", "&fields=tst"), [{ tst: TST }]);
});

test("a location on a subtopic is neither last nor in the track", async () => {
  await companion.send("owntracks/mira/phone/extra", location(TST + 1));
  assert.equal(await last("phone", "&fields=tst"), [{ tst: TST }]);
  assert.equal((await (await locations("phone", "&fields=tst")).json()).data, [{ tst: TST }]);
});

test("a form needs no content type", async () => {
  const body = Buffer.from("user=mira&device=phone&fields=lat");
  for (const headers of [
    {},
    { "content-type": "text/plain" },
    { "content-type": "application/octet-stream" },
  ])
    assert.equal(await companion.json("api/0/last", { method: "POST", headers, body }), [{ lat: 48.2 }]);
});

test("doubled slashes count as one", async () => {
  const answer = await companion.json(`${companion.url}//api/0//last?user=mira&device=phone&fields=lat`);
  assert.equal(answer, [{ lat: 48.2 }]);
});

test("a field in capitals is found as it is, or else in lower case", async () => {
  assert.equal(await last("phone", "&fields=LAT,Lon,SSID,myField,Constructor"), [
    { lat: 48.2, lon: 16.37, SSID: "Home", myField: 7 },
  ]);
  assert.is(await (await locations("phone", "&fields=LAT&format=csv")).text(), "LAT\n48.200000\n");
});

test("impossible days and limits are refused, and the Recorder's files are not served", async () => {
  assert.is((await locations("phone", "&to=2025-04-31")).status, 416);
  assert.is((await locations("phone", "&limit=x")).status, 400);
  assert.is((await companion.get("static/leaflet/leaflet.js")).status, 404);
});

test("GPX keeps to its schema: the height first and without an exponent, and longitudes below 180", async () => {
  await companion.send("owntracks/mira/boat", location(TST, { alt: 12, lon: 180 }));
  await companion.send("owntracks/mira/boat", location(TST + 1, { alt: 1e30 }));
  const gpx = (await (await locations("boat", "&format=gpx")).text()).replace(/>\s+/g, ">");
  assert.match(gpx, "lon='-180.000000'><ele>12.00</ele><time>2025-04-30T08:00:00Z</time></trkpt>");
  assert.match(gpx, "lon='16.370000'><time>2025-04-30T08:00:01Z</time></trkpt>");
});

test.after(() => companion.stop());
test.run();
