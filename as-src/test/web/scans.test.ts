import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { createDevice } from "../../../host-sim/device.ts";
import { essence, START, street } from "../support.ts";
import { assertOk, assertRefused, flashHolds, webTest } from "./support.ts";

/** What the list must say about scans, worked out from their full form. */
function rowsOf(scans) {
  const bssids = scans.map(({ aps }) => new Set(aps.map(({ bssid }) => bssid)));
  const onlyIn = (one, other) => [...one].filter((bssid) => !other.has(bssid)).length;
  return scans.map(({ aps, ...head }, at) => ({
    ...head,
    aps: aps.length,
    ...(at > 0 && { diffs: onlyIn(bssids[at], bssids[at - 1]) + onlyIn(bssids[at - 1], bssids[at]) }),
  }));
}

async function countedScans(read, expected) {
  for (let tries = 0; tries < 2000 && (await read("/api/status")).log.scans !== expected; tries++);
  return (await read("/api/status")).log.scans;
}

webTest("scans are listed, shown and exported as they were heard", async ({ start }) => {
  const scans = [...street(3), ...street(3, { stride: 3, size: 6, first: 3 })];
  scans[1].aps[0].ssid = '<img src=x onerror=alert(1)>\0"';
  const { read, get } = await start({ scans, logged: 6 });
  const exported = await read("/api/export");
  assert.equal(essence(exported), essence(scans));
  assert.equal(await read("/api/scans"), rowsOf(exported));
  assert.equal(await read("/api/scan?t=1&id=2"), exported[1]);
  for (const query of ["", "?id=", "?id=-1", "?id=2x", "?grid=2", "?id=4294967298"]) {
    assertRefused(await get(`/api/scan${query}`), 400, { field: "id" });
  }
  for (const id of [0, 7, 4294967295]) assertRefused(await get(`/api/scan?id=${id}`), 404);
  assertRefused(await get("/api/scans?limit=0"), 400, { field: "limit" });
  assertRefused(await get("/api/scans?before=soon"), 400, { field: "before" });
});

webTest("an empty log is an empty list, and an undated scan says so", async ({ start }) => {
  const empty = await start();
  for (const path of ["/api/scans", "/api/scans?limit=5", "/api/export"])
    assert.equal(await empty.read(path), []);
  const undated = await start({ logged: 1, world: { clock_set: false } });
  assert.equal(await undated.read("/api/scans"), [
    { id: 1, timestamp: 0, time_valid: false, moving: false, aps: 9 },
  ]);
});

webTest("every page is a slice of the whole list, across blocks and deleted scans", async ({ start }) => {
  const { read, remove } = await start({ scans: street(150, { stride: 1 }), logged: 150 });
  const deleted = [1, 2, 64, 65, 150, ...Array.from({ length: 25 }, (_, at) => 110 + at)];
  for (const id of deleted) assertOk(await remove(`/api/scan?id=${id}`));
  const all = await read("/api/scans");
  assert.equal(all, rowsOf(await read("/api/export")));
  assert.equal(
    all.map(({ id }) => id),
    street(150)
      .map(({ id }) => id)
      .filter((id) => !deleted.includes(id)),
  );
  assert.is(await countedScans(read, 120), 120);

  const limits = fc.oneof(fc.integer({ min: 1, max: 160 }), fc.constantFrom(1, 2, 2 ** 32 - 1));
  await fc.assert(
    fc.asyncProperty(limits, fc.nat(160), async (limit, before) => {
      const expected = all.filter(({ id }) => id < before).slice(-limit);
      assert.equal(await read(`/api/scans?limit=${limit}&before=${before}`), expected);
    }),
    {
      seed: 4,
      numRuns: 60,
      examples: [
        [1, 135],
        [1, 136],
        [5, 4],
        [120, 151],
      ],
    },
  );
  assert.equal(await read("/api/scans?before=6"), all.slice(0, 3));
});

webTest("what is deleted leaves the flash, and its id is not used again", async ({ start }) => {
  const scans = street(5, { stride: 8 });
  const { read, remove, device, live } = await start({ scans, logged: 3 });
  assertOk(await remove("/api/scan?id=2"));
  assert.equal([flashHolds(device, "net-12"), flashHolds(device, "net-20")], [false, true]);
  assertRefused(await remove("/api/scan?id=2"), 404);
  assertRefused(await remove("/api/scan"), 400, { field: "id" });
  assertRefused(await remove("/api/scans?id=1"), 400);
  assert.is((await read("/api/scans")).length, 2);

  assertOk(await remove("/api/scans"));
  assert.equal([await read("/api/export"), flashHolds(device, "net-")], [[], false]);
  assert.equal((await read("/api/status")).log, { scans: 0, first_id: 4, next_id: 4, used_percent: 0 });
  await live.stop();
  await device.run(1);
  assert.equal(
    (await device.exportScans()).map(({ id }) => id),
    [4],
  );
});

const TEN_THOUSAND = Array.from({ length: 10_000 }, (_, at) => ({
  timestamp: START + 60 * at,
  aps: street(1, { stride: 1, size: 10, first: at >> 4 })[0].aps,
}));
const filled = await createDevice({ world: { scans: TEN_THOUSAND, clock_set: true }, record: false });
await filled.run();

webTest("10,000 scans are exported whole and paged", async ({ start }) => {
  const { read, live } = await start({ flash: filled.flash.clone() });
  const newest = await read("/api/scans?limit=50");
  const exported = await read("/api/export");
  assert.ok(
    JSON.stringify(essence(exported)) === JSON.stringify(essence(TEN_THOUSAND)),
    "the export differs",
  );
  assert.equal(newest, rowsOf(exported.slice(-51)).slice(1));
  assert.equal(await read("/api/scans?limit=3&before=5001"), rowsOf(exported.slice(4996, 5000)).slice(1));
  assert.is((await read("/api/scans")).length, 10_000);

  const abandoned = await fetch(`${live.url}/api/export`);
  await abandoned.body.cancel();
  assert.is((await read("/api/status")).log.scans, 10_000);
});

test.run();
