import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { scratchFolder } from "../../../test/support/process.ts";
import { contentsOf } from "../../features/import/contents.ts";
import { jsonItems } from "../../features/import/json-items.ts";
import { openTextFile } from "../../features/import/text-file.ts";

const fixture = (name) => readFileSync(new URL(`fixtures/${name}`, import.meta.url), "utf8");
const path = join(scratchFolder(), "survey");

async function read(bytes, warnings: string[] = []) {
  writeFileSync(path, bytes);
  const warn = (text) => warnings.push(text);
  const contents = contentsOf(await openTextFile(path, undefined, warn), warn);
  const accepted = [];
  const skipped = [];
  for await (const reading of contents.survey) {
    if (reading.skipped) skipped.push(reading.skipped);
    else accepted.push(reading);
  }
  return { accepted, skipped };
}

const refusal = (bytes) =>
  read(bytes).then(
    () => "accepted",
    (error) => `${error.name}: ${error.message}`,
  );

/** Changes the commas between fields, and leaves those in quoted SSIDs. */
const delimited = (text, delimiter) =>
  text
    .replace(/UNKNOWN;xx|LTE;00101/, '"$&"')
    .replace(/"[^\n]*?"(?=,|\r?$)|,/gm, (match) => (match === "," ? delimiter : match));

const ANY_FILE = {
  "as it is": (text) => text,
  "with a BOM": (text) => `\ufeff${text}`,
  "in UTF-16LE": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  "in UTF-16BE": (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  "in UTF-16 without a BOM": (text) => Buffer.from(text, "utf16le"),
  "with CRLF": (text) => text.replace(/\r?\n/g, "\r\n"),
  "with CR": (text) => text.replace(/\r?\n/g, "\r"),
  "with blank lines": (text) => `\n${text.replaceAll("\n", "\n\n")}\n \n`,
  gzipped: (text) => gzipSync(text),
};
const CSV_ONLY = {
  "with semicolons": (text) => delimited(text, ";"),
  "with tabs": (text) => delimited(text, "\t"),
  "with decimal commas": (text) => delimited(text, ";").replace(/(;-?\d+)\.(\d)/g, "$1,$2"),
  "with empty rows": (text) => text.replaceAll("\n", "\n,,,,,\n"),
};

for (const [name, expected] of Object.entries(JSON.parse(fixture("expected.json")).files)) {
  for (const [how, save] of Object.entries({ ...ANY_FILE, ...(!name.endsWith(".json") && CSV_ONLY) })) {
    test(`reads ${name} ${how}`, async () => {
      const withoutOrigin = (row) =>
        Object.fromEntries(Object.entries(row).filter(([key]) => !["line", "item", "ap"].includes(key)));
      assert.equal(await read(save(fixture(name))), {
        accepted: expected.accepted.map(withoutOrigin),
        skipped: expected.skipped.map(({ reason }) => reason),
      });
    });
  }
}

const HEADER =
  "MAC,SSID,AuthMode,FirstSeen,Channel,RSSI,CurrentLatitude,CurrentLongitude,AltitudeMeters,AccuracyMeters,Type\n";
const row = ({ ssid = "Net", time = "2024-01-02 03:04:05", lat = "10.5", accuracy = "5" }) =>
  `10:20:30:aa:00:01,${ssid},[ESS],${time},6,-60,${lat},-30.25,0,${accuracy},WIFI\n`;

test("any SSID that is quoted as CSV comes back as it was", async () => {
  const ssids = fc.sample(fc.string({ unit: fc.constantFrom(...'a ,;"\\|\0é😀'), maxLength: 12 }), {
    seed: 7,
    numRuns: 500,
  });
  const { accepted } = await read(
    HEADER + ssids.map((ssid) => row({ ssid: `"${ssid.replaceAll('"', '""')}"` })).join(""),
  );
  assert.equal(
    accepted.map(({ ssid }) => ssid),
    ssids,
  );
});

test("a bare comma or quote in an SSID shifts no column and swallows no row", async () => {
  const ssids = ["a,b,c", '"open', "mac,1", "next"];
  const { accepted } = await read(HEADER + ssids.map((ssid) => row({ ssid })).join(""));
  assert.equal(
    accepted.map(({ ssid, rssi, lat }) => [ssid, rssi, lat]),
    ssids.map((ssid) => [ssid, -60, 10.5]),
  );
});

test("dates are read in each order, and a guess is reported", async () => {
  const timesOf = async (times, warnings) =>
    (await read(HEADER + times.map((time) => row({ time })).join(""), warnings)).accepted.map(
      ({ timestamp }) => new Date(timestamp * 1000).toISOString().slice(0, 16),
    );
  const warnings = [];
  assert.equal(
    await timesOf(
      ["10/28/17 8:10 PM", "11/1/2017 12:05:00 AM", "01.02.2024\u00a010:00", "2024-02-01T10:00:00+01:00"],
      warnings,
    ),
    ["2017-10-28T20:10", "2017-11-01T00:05", "2024-02-01T10:00", "2024-02-01T09:00"],
  );
  assert.equal(warnings, []);
  assert.equal(await timesOf(["01/02/2024 10:00"], warnings), ["2024-02-01T10:00"]);
  assert.match(warnings[0], '"01/02/2024 10:00" is read with the day first');
});

test("reads day counts, seconds for milliseconds and numbers as text, and passes over a title", async () => {
  const { accepted, skipped } = await read(`My walk,,,,,,,,,,\n${HEADER}${row({ time: "45292.5" })}`);
  assert.equal([accepted[0].timestamp, skipped], [Date.parse("2024-01-01T12:00Z") / 1000, ["not_a_row"]]);
  const json = fixture("geosubmit.json");
  const loose = json.replace(/(\d{10})000/g, "$1").replace(/: (-?[\d.]+)/g, ': "$1"');
  assert.equal(await read(loose), await read(json));
});

test("impossible values are skipped by cause", async () => {
  const rows = [
    row({ time: "2024-02-30 00:00:00" }),
    row({ time: "1990-01-01 00:00:09" }),
    row({ time: "2099-01-01 00:00:00" }),
    row({ lat: "91" }),
    row({ lat: "" }),
    row({ accuracy: "900" }),
    row({ ssid: "a_optout_b" }),
    row({}).replace("10:20", "zz:20"),
  ];
  const causes = "bad_time bad_time bad_time no_position no_position inaccurate nomap bad_address";
  assert.equal(await read(HEADER + rows.join("")), { accepted: [], skipped: causes.split(" ") });
});

test("a file that cannot be read is refused with the cause", async () => {
  const json = fixture("geosubmit.json");
  assert.match(await refusal(""), /^InputError: .* is empty/);
  assert.match(await refusal("name,age\nAda,36\n"), /^InputError: .* not a scan file or a survey/);
  assert.match(await refusal("PK\x03\x04rest"), /^InputError: .* zip file/);
  assert.match(await refusal('{"a":1}'), /^InputError: .* is JSON, but/);
  assert.match(await refusal(json.slice(0, 700)), /^InputError: .* cut off/);
  assert.match(await refusal(gzipSync(json).subarray(0, 200)), /^InputError: .* cut-off gzip/);
  assert.match(await refusal(HEADER + "x".repeat(2 << 20)), /^InputError: .* line of over 1 MiB/);
  assert.match(await refusal(`{"items":["${"x".repeat(2 << 20)}"]}`), /^InputError: .* entry of over 1 MiB/);
});

test("the items of a JSON file are the same wherever its chunks end", async () => {
  const text = fc.string({ unit: fc.constantFrom('"', "\\", "[", "]", "{", "}", ",", "items", "a") });
  const items = fc.array(fc.oneof(text, fc.dictionary(text, text), fc.jsonValue({ maxDepth: 3 })));
  const read = async (...chunks) => {
    const found = [];
    for await (const item of jsonItems({ path: "file", head: "", text: chunks })) found.push(item);
    return JSON.stringify(found);
  };
  const property = fc.asyncProperty(
    items,
    fc.nat(2),
    fc.integer({ min: 1, max: 30 }),
    async (list, indent, size) => {
      for (const document of [list, { before: [list], items: list, after: { items: [1] } }]) {
        const json = JSON.stringify(document, null, indent);
        const chunks = (json + json).match(new RegExp(`[^]{1,${size}}`, "g"));
        assert.is(await read(...chunks), JSON.stringify([...list, ...list]));
      }
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 200 });
  for (const broken of ["[1,,2]", "[{]}", "[1 2]", '{"items":[1] 2}', "[1]]", "[1] x", '["a'])
    assert.match(await read(broken).catch(String), "file is not valid JSON", broken);
});

test("a date named Seen, a row in one cell and a clock that was never set are read", async () => {
  for (const [name, expected] of Object.entries({
    "date-column-named-seen.csv": [["Cafe", -69, Date.UTC(2026, 0, 31, 14, 34, 6) / 1000]],
    "row-quoted-whole.csv": ["Cafe ", "Shop"].map((ssid) => [
      ssid,
      -70,
      Date.UTC(2026, 0, 31, 12, 8, 27) / 1000,
    ]),
    "undated-row.csv": [["Cafe", -64, 1_000_000_000]],
  })) {
    const { accepted, skipped } = await read(fixture(name));
    assert.equal(
      accepted.map(({ ssid, rssi, timestamp }) => [ssid, rssi, timestamp]),
      expected,
    );
    assert.equal([accepted[0].lat, accepted[0].lng, skipped], [48.2082, 16.3738, []]);
  }
});

test("a code page is a guess, which is reported once", async () => {
  const [text, warnings] = [HEADER + row({ ssid: "Café" }) + row({ ssid: "Bäcker" }), []];
  assert.equal(await read(Buffer.from(text, "latin1"), warnings), await read(text, warnings));
  assert.match(warnings.join("\n"), /^.*survey is not UTF-8, and is read as Windows-1252.*$/);
});

test.run();
