import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { until } from "../../test/support/process.ts";
import { deleteBefore } from "../core/store/removal.ts";
import { point, scan, START } from "./samples.ts";
import { startTestCompanion } from "./support.ts";

// What is deleted cannot be read in the data folder, while the companion still runs.

const companion = await startTestCompanion({ logLevel: "silent" });
const { data, send, store } = companion;
const remove = (query) => companion.json(`/api/0/${query}`, { method: "DELETE" });

function readable(texts) {
  const names = readdirSync(data).filter((name) => name.startsWith("locator.db") && !name.endsWith("-shm"));
  // In another process, since closing a file drops this one's locks on it.
  const files = execFileSync("cat", names, { cwd: data, maxBuffer: 1 << 28 });
  return texts.filter((text) => files.includes(text));
}

const latOf = (degrees, n) => `${degrees}.${100_001 + 10 * n}`;
const heard = (id, ssid, timestamp) =>
  scan(id, {
    timestamp,
    aps: [{ ...scan(0).aps[0], ssid, bssid: `10:00:00:00:00:${10 + id}` }, scan(0).aps[1]],
  });

test("a device, with its positions, networks, retained messages and rejects", async () => {
  const lats = Array.from({ length: 600 }, (_, n) => latOf(61, n));
  await Promise.all(
    lats.flatMap((lat, n) => [
      send("owntracks/mira/gone", point(START + n, { lat: Number(lat) })),
      send("owntracks/mira/kept", point(START + n, { lat: Number(latOf(62, n)) })),
    ]),
  );
  await send("owntracks/mira/gone", point(START, { lat: 61.777777 }), { retain: true });
  await send("owntracks/Mira/Gone", '{"lat":61.999999,');
  await send("owntracks/mira/kept", '{"lat":62.999999,');
  await send("locator/mira/gone/all", [
    { ...heard(1, "Secret network", START), location: { lat: 61.888888, lng: 1, accuracy: 5 } },
  ]);
  await until("the scan's position", () => readable(["61.888888"]).length);
  const texts = [...lats, "61.777777", "61.888888", "61.999999", "Secret network", "10:00:00:00:00:11"];
  assert.equal(readable(texts), texts);

  await remove("devices?user=mira&device=gone");
  assert.equal(readable(texts), []);
  assert.equal(
    (await companion.json("/api/0/rejects")).map(({ topic }) => topic),
    ["owntracks/mira/kept"],
  );
  assert.is((await companion.json("/api/0/locations?user=mira&device=kept&from=2020-01")).count, 600);
});

test("single points, the newest too, and a reject of that second", async () => {
  await send("owntracks/mira/kept", `{"tst":${START + 599},"lat":62.555555,`);
  const numbers = Array.from({ length: 40 }, (_, n) => 599 - 3 * n);
  for (const n of numbers) await remove(`points?user=mira&device=kept&tst=${START + n}`);
  assert.equal(readable([...numbers.map((n) => latOf(62, n)), "62.555555", "62.999999"]), ["62.999999"]);
});

test("what is past retention, with the access points that only those scans heard", async () => {
  const scans = [
    heard(1, "Only earlier", START),
    heard(2, "Then and later", START + 1),
    heard(3, "Only later", START + 400),
  ];
  await send("locator/mira/bike/all", [...scans, { ...scans[1], id: 4, timestamp: START + 500 }]);
  await deleteBefore(store, START + 300);
  const old = Array.from({ length: 300 }, (_, n) => latOf(62, n));
  assert.equal(readable([...old, latOf(62, 300), "Only earlier"]), [latOf(62, 300)]);
  assert.equal(
    (await companion.json("/api/0/scans?user=mira&device=bike")).map(({ aps }) => aps),
    [scans[2].aps, scans[1].aps],
  );
});

test.after(() => companion.stop());
test.run();
