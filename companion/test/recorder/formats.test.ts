import { deepStrictEqual } from "node:assert";
import zoneAt from "@photostructure/tz-lookup";
import { parse } from "csv-parse/sync";
import fc from "fast-check";
import ngeohash from "ngeohash";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { closeWithTimes, timeFields } from "../../features/recorder/clock.ts";
import { describePoints } from "../../features/recorder/describe.ts";
import { ByteWriter } from "../../core/base/byte-writer.ts";
import { trackPoints } from "../../core/store/history.ts";
import { packPayload, PHRASES, unpackPayload } from "../../core/store/payloads.ts";
import { Unpacker } from "../../core/store/unpacker.ts";
import { cellOf } from "../../features/addresses/cache.ts";
import { csv } from "../../features/recorder/formats/csv.ts";
import { xml } from "../../features/recorder/formats/xml.ts";
import { location } from "./support.ts";

const seconds = (iso: string) => Date.parse(iso) / 1000;
const NO_ADDRESSES = { precision: 7, addresses: async () => new Map() };

async function text(pieces) {
  let all = "";
  for await (const piece of pieces) all += piece;
  return all;
}

async function describe(message, places = NO_ADDRESSES) {
  const [out, heads] = [
    new ByteWriter(),
    [{ tst: message.tst, receivedAt: 5, subtopic: "", source: "device" }],
  ];
  await describePoints(out, { heads, packed: packPayload(JSON.stringify(message)) }, places);
  return JSON.parse(out.take());
}

test("local time follows the clocks to the second at which they change", () => {
  for (const [utc, zone, local] of [
    ["2024-03-31T00:59:59Z", "Europe/Berlin", "2024-03-31T01:59:59+0100"],
    ["2024-03-31T01:00:00Z", "Europe/Berlin", "2024-03-31T03:00:00+0200"],
    ["2024-10-05T15:29:59Z", "Australia/Lord_Howe", "2024-10-06T01:59:59+1030"],
    ["2024-10-05T15:30:00Z", "Australia/Lord_Howe", "2024-10-06T02:30:00+1100"],
    ["2024-01-01T01:00:00Z", "America/St_Johns", "2023-12-31T21:30:00-0330"],
    ["1970-01-01T00:00:01Z", "America/New_York", "1969-12-31T19:00:01-0500"],
    ["2024-01-01T01:00:00Z", "Not/A_Zone", "2024-01-01T01:00:00+0000"],
    ["2024-01-01T01:00:00Z", "constructor", "2024-01-01T01:00:00+0000"],
  ]) {
    const fields = { isotst: utc, disptst: utc.replace("T", " ").replace("Z", ""), isolocal: local };
    assert.equal(timeFields(seconds(utc), zone), fields);
    const out = new ByteWriter();
    out.text('{"n":"é"');
    closeWithTimes(out, seconds(utc), zone);
    assert.equal(JSON.parse(out.take()), { n: "é", isorcv: utc, ...fields });
  }
});

test("a point gains the same fields whatever else its sender put in it", async () => {
  const tricky = fc.constantFrom('","lat":9', '"lat', "lat", "lon", "true}", "%s%n", "{", "isotst", "_http");
  const key = fc.oneof(tricky, fc.string());
  const value = fc.oneof(
    tricky,
    fc.constant(true),
    fc.dictionary(tricky, fc.nat(80)),
    fc.jsonValue({ maxDepth: 2 }),
  );
  const degrees = (most: number) => fc.double({ min: -most, max: most, noNaN: true }).map((n) => n + 0);
  const property = fc.asyncProperty(
    fc.dictionary(key, value, { maxKeys: 3 }),
    degrees(90),
    degrees(180),
    fc.nat(),
    async (own, lat, lon, tst) => {
      const message = JSON.parse(
        JSON.stringify({ ...own, ...location(tst, { lat, lon }), ...(tst % 2 ? { _http: true } : {}) }),
      );
      const [tzname, ghash] = [zoneAt(lat, lon), ngeohash.encode(lat, lon, 7)];
      const times = timeFields(tst, tzname);
      deepStrictEqual(await describe(message), { ...message, tzname, ghash, isorcv: times.isotst, ...times });
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

test("a geohash of any length is the usual one, also on a border between cells", () => {
  const degrees = (most: number) =>
    fc.oneof(
      fc.integer({ min: -1e6 * most, max: 1e6 * most }).map((n) => n / 1e6),
      fc.integer({ min: -4096, max: 4096 }).map((n) => (n * most) / 4096),
    );
  const property = fc.property(
    degrees(90),
    degrees(180),
    fc.integer({ min: 1, max: 12 }),
    (lat, lon, length) => assert.is(cellOf(lat, lon, length), ngeohash.encode(lat, lon, length)),
  );
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

test("packed messages come back as they were, and so do their positions", async () => {
  const tricky = fc.constantFrom(...PHRASES, "lat", "lon", "acc", "tst", "é😀", "\ud800");
  const value = fc.oneof(tricky, fc.nat(), fc.constant(location(1)), fc.jsonValue({ maxDepth: 2 }));
  const number = fc.oneof(
    fc.double({ min: -90, max: 90, noNaN: true }),
    fc.integer().map((n) => n / 1e8),
  );
  const entries = fc.tuple(fc.dictionary(tricky, value, { maxKeys: 3 }), number, number, fc.option(number));
  const payload = entries.map(([own, lat, lon, acc]) =>
    JSON.stringify({ ...own, _type: "location", lat, lon, acc }),
  );
  const property = fc.asyncProperty(fc.array(payload, { minLength: 1 }), async (payloads) => {
    const packed = payloads.map(packPayload).join("\n");
    assert.is(unpackPayload(packed), payloads.join("\n"));
    const [page, out] = [new Unpacker(packed), new ByteWriter()];
    payloads.forEach(() => page.next(out));
    assert.is(String(out.take()), payloads.join(""));
    const { value: points } = await trackPoints([{ heads: payloads.map(() => ({})), packed }]).next();
    const position = ({ lat, lon, acc }) => [lat, lon, acc];
    deepStrictEqual(
      points.map(position),
      payloads.map((json) => position(JSON.parse(json))),
    );
  });
  await fc.assert(property, { seed: 1, numRuns: 200 });
});

test("a point's own zone, precision and address win", async () => {
  const entry = { addr: "Cached", cc: "AT", tst: 1 };
  const places = { precision: 7, addresses: async () => new Map([["u2e", entry]]) };
  const point = await describe(location(86_400, { tzname: "Asia/Tokyo", _geoprec: -3, addr: "Own" }), places);
  assert.equal(
    [point.isolocal, point.ghash, point.addr, point.cc, point.tst],
    ["1970-01-02T09:00:00+0900", "u2e", "Own", "AT", 86_400],
  );
});

test("a cached address fills only what the point lacks", async () => {
  const entry = { addr: 'Ring "1"', cc: "AT", tst: 1, tzname: "Asia/Tokyo" };
  const places = { precision: 3, addresses: async () => new Map([["u2e", entry]]) };
  for (const own of [{}, { addr: "Own" }]) {
    const { addr, cc, tst, tzname } = await describe(location(5, own), places);
    assert.equal({ addr, cc, tst, tzname }, { ...entry, tst: 5, tzname: "Europe/Vienna", ...own });
  }
});

test("any text survives CSV in its own column, and never starts a formula", async () => {
  const cell = fc.string({
    unit: fc.constantFrom(",", '"', "\n", "\r", "\0", "%", "é", "a", " ", "=", "@", "+"),
  });
  const property = fc.asyncProperty(cell, cell, async (SSID, addr) => {
    const rows = parse(await text(csv(() => [[{ tst: 1 }, { SSID, tst: 2, addr }]])), {
      record_delimiter: ["\n", "\r"],
    });
    const guarded = [SSID, addr].map((value) => value.replace(/^[=@+\r]/, "'$&"));
    deepStrictEqual(rows, [
      ["tst", "SSID", "addr"],
      ["1", "", ""],
      ["2", ...guarded],
    ]);
  });
  await fc.assert(property, { seed: 1, numRuns: 200 });
  assert.is(
    await text(csv(() => [[{ alt: "-3", lon: -1, tag: "-1+A1" }]])),
    "alt,lon,tag\n-3,-1.000000,'-1+A1\n",
  );
  assert.is(await text(csv(() => [[{ tst: 1 }]], ["constructor", "tst"])), "constructor,tst\n,1\n");
});

test("XML stays well-formed whatever the names and values", async () => {
  const written = await text(xml([[{ "a><b": "<&>\0\uD800", "1st": "100%s", "": true }]], ""));
  assert.match(
    written,
    "<point>  <a__b>&lt;&amp;&gt;\uFFFD\uFFFD</a__b>  <_1st>100%s</_1st>  <_>true</_> </point>",
  );
});

test.run();
