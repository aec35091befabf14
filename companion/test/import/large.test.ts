import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { runLocator, scratchFolder } from "../../../test/support/process.ts";
import { assertNear, placeAt, range, T0 } from "../locate/town.ts";
import { writeFile } from "../recorder/support.ts";
import { serve, stopServed } from "../served.ts";

const smallHeap = { env: { ...process.env, NODE_OPTIONS: "--max-old-space-size=256" } };
const server = await serve(scratchFolder(), [], smallHeap);
const submit = (json) =>
  fetch(`${server.url}/v2/geosubmit`, {
    method: "POST",
    headers: { "content-type": "application/json", "content-encoding": "gzip" },
    body: gzipSync(json, { level: 1 }),
  });

/** A report as NeoStumbler writes it, from a street with a router every 4 m. */
function report(n) {
  const { lat, lng } = placeAt(n * 20);
  const wifiAccessPoints = range(0, 79, 1).map((k) => ({
    macAddress: `10${(n * 5 + k).toString(16).padStart(6, "0")}0001`.replace(/..\B/g, "$&:"),
    radioType: "802.11ac",
    age: 1200,
    channel: 6,
    frequency: 2437,
    signalStrength: -45 - Math.abs(k - 40),
    ssid: `Household ${n * 5 + k}`,
  }));
  const position = { latitude: lat, longitude: lng, accuracy: 5, age: 300, source: "gps" };
  return { timestamp: (T0 + n * 15) * 1000, position, wifiAccessPoints };
}

async function locate(n) {
  const { wifiAccessPoints } = report(n);
  return (await server.json("/v1/geolocate", { method: "POST", body: JSON.stringify({ wifiAccessPoints }) }))
    .location;
}

test("a body past the limits is refused, and teaches nothing", async () => {
  const first = JSON.stringify(report(0));
  const padded = `{"wifiAccessPoints":[${"0,".repeat(300_000)}0]}`;
  for (const [items, status, cause] of [
    [`${"0,".repeat(5e6)}0`, 413, "100000 reports"],
    [`${"{},".repeat(3e6)}0`, 413, "100000 reports"],
    [`${padded},${padded}`, 413, "500000 access points"],
    [`{"wifiAccessPoints":[${"0,".repeat(5e6)}0]}`, 413, "entry of over 1 MiB"],
    [`"${"x".repeat(500_000)}",`.repeat(140), 413, "64 MiB"],
    ["[".repeat(5e6), 400, "nested more than 32 deep"],
  ]) {
    const response = await submit(`{"items":[${first},${items}]}`);
    assert.match(await response.text(), cause);
    assert.is(response.status, status);
  }
  assert.not(await locate(0));
});

test("NeoStumbler's largest batch is learned", async () => {
  const json = JSON.stringify({ items: range(0, 949, 1).map(report) });
  assert.ok(json.length > 10 << 20);
  assert.is((await submit(json)).status, 200);
  for (const n of [0, 500, 949]) assertNear(await locate(n), n * 20, 40);
});

test("a deeply nested file is refused by import, also within a Recorder's store", async () => {
  const folder = scratchFolder();
  const deep = "[".repeat(8e6);
  writeFile(join(folder, "files/list.json"), deep);
  writeFile(join(folder, "files/scans.json"), `[{"aps":${deep}`);
  writeFile(join(folder, "files/survey.json"), gzipSync(`{"items":[${'{"a":'.repeat(2e6)}`));
  writeFile(join(folder, "store/rec/mira/phone/2025-04.rec"), "");
  writeFile(join(folder, "store/last/mira/phone/mira-phone.json"), deep);
  const args = ["import", "--data", join(folder, "data"), join(folder, "files"), join(folder, "store")];
  const { code, stderr } = await runLocator(args, smallHeap);
  assert.is(code, 1, stderr);
  assert.match(stderr, "list.json is not a scan file");
  for (const name of ["scans", "survey", "mira-phone"])
    assert.match(stderr, new RegExp(`${name}.json.* nested more than 32 deep`));
});

test.after(stopServed);
test.run();
