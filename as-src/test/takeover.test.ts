import { test } from "uvu";
import * as assert from "uvu/assert";
import { createDevice } from "../../host-sim/device.ts";
import { Flash } from "../../host-sim/flash/flash.ts";
import { LegacyType } from "../../protocol/host-calls.ts";
import { authCode, bssidBytes } from "../../protocol/scan.ts";
import { engines, essence, street } from "./support.ts";

const keyOf = (prefix, id) => prefix + String(id % 65536).padStart(5, "0");

function scanBlob({ id, timestamp, aps }) {
  const blob = Buffer.alloc(11 + 42 * aps.length);
  blob.writeUInt16LE(id % 65536);
  blob.writeUInt8(aps.length, 2);
  blob.writeBigInt64LE(BigInt(timestamp), 3);
  aps.forEach(({ bssid, rssi, channel, auth, ssid }, n) => {
    blob.set(
      [...bssidBytes(bssid), rssi, channel, authCode(auth), ssid.length, ...Buffer.from(ssid)],
      11 + 42 * n,
    );
  });
  return blob;
}

/** Flash as ESP32_Locator leaves it. */
function legacyFlash(scans) {
  const flash = new Flash();
  const numbers = {
    scan_head: scans[0].id % 65536,
    scan_count: (scans.at(-1).id + 1) % 65536,
    scan_ivl: 120,
    mqtt_wait: 7,
  };
  const bytes = { boot_mode: 1, ow_mode: 2, bl_head: 9, bl_count: 2 };
  const strings = {
    ...{
      wifi_ssid: "Home",
      wifi_pass: "secret-key",
      api_key: "key-1",
      web_pass: "open sesame",
      bl9: "Hotel",
      bl0: "Airport",
    },
    ...{
      mqtt_url_l: "mqtt://broker.lan/locator/last",
      mqtt_url_a: "",
      mqtt_cid: "c",
      mqtt_user: "u",
      mqtt_pass: "p",
    },
  };
  for (const [type, values] of [
    [LegacyType.U16, numbers],
    [LegacyType.U8, bytes],
    [LegacyType.STRING, strings],
  ]) {
    for (const [key, value] of Object.entries(values)) flash.setLegacy(key, type, value);
  }
  for (const scan of scans) {
    flash.setLegacy(keyOf("s", scan.id), LegacyType.BLOB, scanBlob(scan));
    if (!scan.location) continue;
    const doubles = Float64Array.from(Object.values(scan.location));
    flash.setLegacy(keyOf("l", scan.id), LegacyType.BLOB, new Uint8Array(doubles.buffer));
  }
  return flash;
}

function history(count, first) {
  const place = (n) => ({
    lat: (482082001 - n * 999983) / 1e7,
    lng: (-1799999999 + n * 7) / 1e7,
    accuracy: 12.5 + n,
  });
  return street(count, { first, stride: 3, size: 10 }).map((scan, n) =>
    n % 3 ? scan : { ...scan, location: place(n) },
  );
}

const deviceOn = (flash, options) =>
  createDevice({ world: { scans: street(3, { first: 90_000 }), clock_set: true }, flash, ...options });
const kept = (scans) => scans.map(({ id, timestamp, aps, location }) => ({ id, timestamp, aps, location }));

async function assertSettings(device) {
  const settings = JSON.parse(
    (await device.call("web_settings", { method: "GET", path: "/api/settings" })).text,
  );
  const expected = {
    ...{
      scan_interval: 120,
      mqtt_wait_cycles: 7,
      boot_mode: 1,
      open_wifi_mode: 2,
      mqtt_client_id: "c",
      mqtt_username: "u",
    },
    ...{
      mqtt_url_last: "mqtt://broker.lan/locator/last",
      api_key_set: true,
      web_pass_set: true,
      mqtt_password_set: true,
    },
  };
  assert.equal({ ...settings, ...expected }, settings);
  const headers = { authorization: `Basic ${btoa("any:open sesame")}` };
  assert.equal(
    JSON.parse((await device.call("web", { method: "GET", path: "/api/blocklist", headers })).text),
    ["Hotel", "Airport"],
  );
}

for (const engine of engines()) {
  test(`${engine}: settings, blocklist, scans and locations are taken over, also where ids wrapped`, async () => {
    const scans = history(500, 65_300).toSpliced(7, 1);
    const device = await deviceOn(legacyFlash(scans), { engine });
    await device.run(1);
    const stored = await device.exportScans();
    assert.equal(kept(stored.slice(0, -1)), kept(scans));
    assert.is(stored.at(-1).id, scans.at(-1).id + 1);
    assert.equal(device.flash.legacyKeys(), []);
    assert.not.ok(
      device.flash.keys().some((key) => Buffer.from(device.flash.get(key)).includes("open sesame")),
    );
    await assertSettings(device);
  });
}

test("id 0 and scans without a time are kept", async () => {
  const scans = street(2).map((scan, id) => ({ ...scan, id, timestamp: 17 + id }));
  const device = await deviceOn(legacyFlash(scans));
  await device.run(1);
  assert.equal(
    (await device.exportScans()).map(({ id, time_valid }) => [id, time_valid]),
    [
      [0, false],
      [1, false],
      [2, undefined],
    ],
  );
});

test("a full store gives up only its oldest few scans", async () => {
  const scans = street(1100, { stride: 3, size: 10 });
  const flash = legacyFlash(scans.slice(0, 1));
  let count = 1;
  assert.throws(() => {
    for (; ; count++) flash.setLegacy(keyOf("s", scans[count].id), LegacyType.BLOB, scanBlob(scans[count]));
  }, /status -4/);
  flash.setLegacy("scan_count", LegacyType.U16, count + 1);
  const device = await deviceOn(flash);
  await device.run(1);
  const stored = (await device.exportScans()).slice(0, -1);
  assert.ok(count > 900 && count - stored.length <= 15, `${stored.length} of ${count}`);
  assert.equal(essence(stored), essence(scans.slice(count - stored.length, count)));
});

test("a power cut at any write of the takeover loses nothing", async () => {
  const scans = history(50, 10);
  const before = await deviceOn(legacyFlash(scans));
  let cutAfter = 1;
  for (; ; cutAfter++) {
    const device = before.clone();
    if (!(await device.run(1, { cutAfter, tear: cutAfter % 2 ? "old" : "new" })).cut) break;
    await device.run(1);
    assert.equal(kept((await device.exportScans()).slice(0, 50)), kept(scans), `write ${cutAfter}`);
    assert.equal(device.flash.legacyKeys(), []);
    await assertSettings(device);
  }
  assert.ok(cutAfter > 60);
});

test.run();
