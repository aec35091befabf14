import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { decodeBatch, encodeBatch } from "../batch.ts";
import { geolocateRequest } from "../geolocate.ts";
import { InputError } from "../input-error.ts";
import { readScanFile } from "../scan-file.ts";
import { parseScan, ssidBytes, ssidFields } from "../scan.ts";
import { SETTINGS } from "../settings.ts";
import { asByte, decodeText, textDecoder } from "../text.ts";

const ap = { ssid: "Café", bssid: "10:20:30:AA:00:01", rssi: -61, channel: 6, auth: "WPA2_PSK" };
const scan = { id: 7, timestamp: 1767225600, moving: false, aps: [ap] };
const batch = { logId: 9, lost: 1, backlog: 2, reportSeconds: 60, batteryMillivolts: 3700, scans: [scan] };

test("an SSID keeps its bytes, whatever they are", () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 32 }), (bytes) => {
      const [read] = parseScan(
        JSON.parse(JSON.stringify({ ...scan, aps: [{ ...ap, ...ssidFields(bytes) }] })),
      ).aps;
      assert.equal([...ssidBytes(read)], [...bytes]);
    }),
    { seed: 1 },
  );
  assert.equal(ssidFields(Buffer.from("\ufeff\ufffd")), { ssid: "\ufeff\ufffd" });
  assert.equal(ssidFields(Buffer.from([0x41, 0xff])), { ssid: "A\ufffd", ssid_hex: "41ff" });
});

test("a time counted from power-on is no date", () => {
  assert.equal(parseScan({ ...scan, timestamp: 42 }), { ...scan, timestamp: 0, time_valid: false });
});

test("addresses and auth modes read in any case", () => {
  assert.equal(
    parseScan({ ...scan, aps: [{ ...ap, bssid: "10-20-30-aa-00-01", auth: " wpa2_psk " }] }),
    scan,
  );
});

test("a bad scan names its field", () => {
  assert.throws(
    () => parseScan({ ...scan, aps: [{ ...ap, bssid: "x" }] }),
    /aps\[0\]\.bssid must be a MAC address/,
  );
  assert.throws(
    () => parseScan({ ...scan, location: { lat: 91, lng: 0 } }),
    /location\.lat must be a number from -90/,
  );
  assert.throws(() => parseScan({ aps: [] }), /id must be .* but is missing/);
});

test("a scan file reads alike however it was saved", async () => {
  const text = JSON.stringify([scan], null, 2).replaceAll("\n", "\r\n");
  const wide = Buffer.from(`\ufeff${text}`, "utf16le");
  const forms = [
    Buffer.from(`\ufeff${text}`),
    wide,
    Buffer.from(wide).swap16(),
    wide.subarray(2),
    gzipSync(wide),
  ];
  for (const bytes of [...forms, Buffer.from(JSON.stringify(scan))])
    assert.equal(await readScanFile(bytes, "f"), [scan]);
});

test("a file saved as Windows-1252 reads like one in UTF-8", async () => {
  const bytes = Buffer.from(JSON.stringify(scan).replace("Café", "Caf\xe9 \x80\x9f"), "latin1");
  assert.is((await readScanFile(bytes, "f"))[0].aps[0].ssid, "Café €Ÿ");
});

test("text decodes alike wherever its chunks end, and stray bytes can be had back", () => {
  const piece = fc.oneof(
    fc.string({ unit: "binary", maxLength: 2 }).map((text) => [...Buffer.from(text)]),
    fc.integer({ min: 128, max: 255 }).map((byte) => [byte]),
  );
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 3 }), fc.nat(20), (pieces, cut) => {
      const bytes = Uint8Array.of(65, 65, ...pieces.flat());
      const decode = textDecoder(bytes);
      assert.is(decode(bytes.subarray(0, cut), true) + decode(bytes.subarray(cut), false), decodeText(bytes));
      const [read] = parseScan({ ...scan, aps: [{ ...ap, ssid: decodeText(bytes, asByte) }] }).aps;
      assert.equal(ssidBytes(read), bytes);
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test("a broken scan file names the cause", async () => {
  const cause = (bytes) => readScanFile(Buffer.from(bytes), "walk.json").catch((error) => error.message);
  assert.is(await cause(" \n"), "walk.json is empty");
  assert.match(await cause('[{"id":'), "walk.json is not valid JSON");
  assert.match(await cause(gzipSync("[]").subarray(0, 14)), "cut-off gzip");
  assert.match(await cause("[1]"), "scans[0] must be an object");
});

test("a batch carries undated and located scans", () => {
  const location = { lat: -48.2082001, lng: 179.9999999, accuracy: 20.5 };
  const scans = [
    { ...scan, timestamp: 0, time_valid: false },
    { ...scan, id: 8, location, location_source: "google" },
  ];
  assert.equal(decodeBatch(encodeBatch({ ...batch, scans })), { ...batch, scans });
});

test("a damaged batch reads or is refused as bad input", () => {
  const whole = Buffer.from(encodeBatch(batch));
  fc.assert(
    fc.property(fc.nat(whole.length - 1), fc.nat(255), (at, byte) => {
      try {
        assert.type(decodeBatch(Buffer.from(whole).fill(byte, at, at + 1)).logId, "number");
      } catch (error) {
        assert.instance(error, InputError);
      }
    }),
    { seed: 1, numRuns: 2000 },
  );
  assert.throws(() => decodeBatch(Buffer.from(whole).fill(2, 3, 4)), /reads batch version 1/);
  assert.throws(() => decodeBatch(Buffer.alloc(70_000)), /over 65536 bytes/);
});

test("a provider is not told of networks that opted out or of unusable addresses", () => {
  const unusable = ["FF:FF:FF:FF:FF:FF", "02:00:00:00:00:01", "00:00:5E:00:01:01", "00:00:00:00:00:00"];
  const aps = [
    ap,
    { ...ap, ssid: "a_nomap" },
    { ...ap, ssid: "a_OPTOUT_b" },
    ...unusable.map((bssid) => ({ ...ap, bssid })),
  ];
  assert.equal(geolocateRequest(aps, true), {
    considerIp: false,
    wifiAccessPoints: [{ macAddress: ap.bssid, signalStrength: -61, channel: 6 }],
  });
});

test("settings keep the ids that flash stores them under", () => {
  const released =
    "wifi_ssid wifi_password scan_interval max_aps boot_mode battery_saver mqtt_url_log mqtt_url_last mqtt_url_all " +
    "mqtt_wait_cycles mqtt_client_id mqtt_username mqtt_password mqtt_ca geolocate_url api_key open_wifi_mode " +
    "portal_email web_password probe_url ntp_server";
  released
    .split(" ")
    .forEach((key, index) => assert.is(SETTINGS.find(({ id }) => id === index + 1)?.key, key));
  assert.is(new Set(SETTINGS.map(({ id }) => id)).size, SETTINGS.length);
});

test.run();
