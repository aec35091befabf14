import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { runLocator, scratchFolder } from "../../../test/support/process.ts";
import { assertNear, heardAt, placeAt, scanAt, startTown } from "../locate/town.ts";

const fixture = (name) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));

function fileOf(bytes, name = "scans.json") {
  const path = join(scratchFolder(), name);
  writeFileSync(path, bytes);
  return path;
}

const SCANS = [scanAt(0, 0, { location: placeAt(0) }), scanAt(1, 0), { id: 2, timestamp: 1, aps: "none" }];

test("scans enter a device's history without a server, once however often they are imported", async () => {
  const data = scratchFolder();
  const file = fileOf(gzipSync(JSON.stringify(SCANS)));
  const { code, stdout, stderr } = await runLocator([
    "import",
    "--data",
    data,
    "--user",
    "Mira",
    "--device",
    "bike",
    "--json",
    file,
    file,
  ]);
  assert.equal([code, JSON.parse(stdout)], [0, { accepted: 4, skipped: 2 }]);
  assert.match(stderr, "scans[2].aps must be a list");
  const printed = await runLocator([
    "cat",
    "--data",
    data,
    "--user",
    "mira",
    "--device",
    "bike",
    "--from",
    "2025-01-01",
  ]);
  assert.equal(
    JSON.parse(printed.stdout).locations.map(({ source }) => source),
    ["scan", "stay"],
  );
});

test("without a device, scans teach the map of a running server, which tries its unknown stays again", async () => {
  const town = await startTown();
  try {
    await town.report([scanAt(9, 0)]);
    const { stdout } = await runLocator(["import", "--data", town.data, fileOf(JSON.stringify(SCANS))]);
    assert.match(stdout, /^1 accepted, 2 skipped\n.*not a valid scan\n.*give --user and --device/);
    assertNear(await town.geolocate(heardAt(0)), 0);
    await town.settled();
    assert.is((await town.track()).length, 1);
  } finally {
    await town.stop();
  }
});

test("a folder's files and a Recorder's store are detected, and a bad file keeps no other out", async () => {
  const folder = scratchFolder();
  cpSync(fixture("bruce.csv"), join(folder, "b"));
  cpSync(fixture("geosubmit.json"), join(folder, "c"));
  writeFileSync(join(folder, "a"), "Dear diary");
  writeFileSync(join(folder, "d"), JSON.stringify(SCANS[0]));
  const store = scratchFolder();
  mkdirSync(join(store, "rec/mira/phone"), { recursive: true });
  const location = '{"_type":"location","lat":1,"lon":2,"tst":1704067300}';
  writeFileSync(
    join(store, "rec/mira/phone/2024-01.rec"),
    `2024-01-01T00:01:40Z\t*                 \t${location}\n`,
  );
  const { code, stdout, stderr } = await runLocator([
    "import",
    "--data",
    scratchFolder(),
    "--json",
    folder,
    store,
  ]);
  assert.equal([code, JSON.parse(stdout)], [1, { accepted: 3 + 2 + 1 + 1, skipped: 1 + 3 }]);
  assert.match(stderr, `${join(folder, "a")} is not a scan file or a survey`);
  assert.match(stderr, "1 skipped: impossible date");
});

test("a missing path is refused before anything is read", async () => {
  const { code, stdout, stderr } = await runLocator([
    "import",
    "--data",
    scratchFolder(),
    fixture("bruce.csv"),
    "nowhere",
  ]);
  assert.equal([code, stdout, stderr], [1, "", "locator: nowhere does not exist\n"]);
});

test("an import that accepts no row exits 1 and says why, unless the rows are there already", async () => {
  const [data, store] = [scratchFolder(), scratchFolder()];
  const outcome = async (path) => {
    const { code, stderr } = await runLocator(["import", "--data", data, path]);
    return [code, /nothing was imported: (.*)/.exec(stderr)?.[1]];
  };
  const header = "MAC,FirstSeen,RSSI,Latitude,Longitude\n";
  assert.equal(await outcome(fileOf(header)), [1, "there are no rows"]);
  assert.equal(await outcome(fileOf(`${header}10:20:30:aa:00:01,2026-01-31 12:00,-60,0,0`)), [
    1,
    "no position",
  ]);
  mkdirSync(join(store, "rec/mira/phone"), { recursive: true });
  const save = (text) => writeFileSync(join(store, "rec/mira/phone/2024-01.rec"), text);
  save("Dear diary");
  assert.equal(await outcome(store), [1, "damaged"]);
  save('2024-01-01T00:01:40Z\t*\t{"_type":"location","lat":1,"lon":2,"tst":1704067300}');
  for (const time of ["first", "again"]) assert.equal(await outcome(store), [0, undefined], time);
});

test("rows from a clock that was never set teach the map", async () => {
  const town = await startTown();
  try {
    const { lat, lng } = placeAt(0);
    const rows = scanAt(0, 0).aps.map(
      ({ bssid, rssi }) => `${bssid},1970-01-01 02:00:00,${rssi},${lat},${lng}`,
    );
    await runLocator([
      "import",
      "--data",
      town.data,
      fileOf(["MAC,FirstSeen,RSSI,Latitude,Longitude", ...rows].join("\n")),
    ]);
    assertNear(await town.geolocate(heardAt(0)), 0);
  } finally {
    await town.stop();
  }
});

test.run();
