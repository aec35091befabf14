import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { street } from "../../as-src/test/support.ts";
import { basic, startTestCompanion } from "../../companion/test/support.ts";
import { createDevice } from "../../host-sim/device.ts";
import { readFlashFile } from "../../host-sim/flash/file.ts";
import { scratchFolder } from "../../test/support/process.ts";

// What each format version stored, and what its release answered. Never remake these fixtures: add new ones.

const fixture = (name) => gunzipSync(readFileSync(new URL(`fixtures/${name}.gz`, import.meta.url)));
const headers = basic("mira", "fixture-only");

/** A later release may add members to an object. */
function assertAnswers(actual, released, path) {
  assert.equal(actual, Array.isArray(released) ? released : { ...actual, ...released }, path);
}

test("flash of version 1 opens whole, and the log goes on", async () => {
  const file = join(scratchFolder(), "flash");
  writeFileSync(file, fixture("flash-1.bin"));
  const device = await createDevice({ world: { scans: street(1) }, flash: readFlashFile(file) });
  for (const [path, released] of Object.entries(JSON.parse(fixture("flash-1.json")))) {
    assertAnswers(
      JSON.parse(
        (await device.call("web", { method: "GET", path, headers: { ...headers, host: "locator.local" } }))
          .text,
      ),
      released,
      path,
    );
  }
  await device.run();
  assert.is((await device.exportScans()).at(-1).id, 151);
});

test("a password hash of version 2 and further networks of version 1 open whole", async () => {
  const device = await createDevice({ world: { scans: street(1) } });
  const config = "ARM1Apq8AFxN1dejSJTlMa8Yt3qwR5aCj+/6tQ/FG6MVvF5nrdineEaJ4TMEFH+IQpzqsoA+AAA=";
  device.flash.set("configa", Buffer.from(config, "base64"));
  device.flash.set("networksa", Buffer.from("AQRXb3JrCHdvcmsta2V5AkHpAA==", "base64"));
  const { text } = await device.call("web", {
    path: "/api/settings",
    headers: { ...headers, host: "locator.local" },
  });
  const wifi_networks = [
    { ssid: "Work", password_set: true },
    { ssid: "A\ufffd", ssid_hex: "41e9", password_set: false },
  ];
  assertAnswers(JSON.parse(text), { web_pass_set: true, wifi_networks }, "/api/settings");
});

test("a time correction of version 1 is taken up after a power cut", async () => {
  const device = await createDevice({ world: { scans: street(4), clock_set: true } });
  await device.run(3);
  // Ids 2 and 3 gain 100 s, and 60 s of drift for each 120 s since the first scan.
  device.flash.set("redatea", Buffer.from("AQAAAAIAAAAEAAAAZAAAADwAAAAAuVVpeAAAAAAAAAA=", "base64"));
  device.powerCycle();
  await device.run();
  const gains = (await device.exportScans()).map(({ timestamp }, n) => timestamp - street(4)[n].timestamp);
  assert.equal(gains, [0, 130, 160, 0]);
});

test("a database of version 1 opens whole, with its users and its radio map", async () => {
  const data = scratchFolder();
  writeFileSync(join(data, "locator.db"), fixture("database-1.db"));
  const companion = await startTestCompanion({ data });
  try {
    for (const [path, released] of Object.entries(JSON.parse(fixture("database-1.json")))) {
      assertAnswers(await companion.json(path, { headers }), released, path);
    }
    const wifiAccessPoints = street(1, { first: 19, stride: 1 })[0].aps.map(({ bssid }) => ({
      macAddress: bssid,
    }));
    const request = { method: "POST", headers, body: JSON.stringify({ wifiAccessPoints }) };
    assert.equal((await companion.json("/v1/geolocate", request)).location, { lat: 48.2082, lng: -16.3738 });
  } finally {
    await companion.stop();
  }
});

test("a database of version 2 opens whole, with its pins and zones", async () => {
  const [data, { zones, answers }] = [scratchFolder(), JSON.parse(fixture("database-2.json"))];
  writeFileSync(join(data, "locator.db"), fixture("database-2.db"));
  mkdirSync(join(data, "zones"));
  writeFileSync(join(data, "zones/mira.json"), zones);
  const companion = await startTestCompanion({ data });
  try {
    for (const [path, released] of Object.entries(answers)) {
      assertAnswers(await companion.json(path, { headers }), released, path);
    }
  } finally {
    await companion.stop();
  }
});

test.run();
