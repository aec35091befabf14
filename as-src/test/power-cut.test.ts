import { test } from "uvu";
import * as assert from "uvu/assert";
import { createDevice } from "../../host-sim/device.ts";
import { essence, HOME, HOME_SETTINGS, inReach, street } from "./support.ts";

const settingsOf = async (device) =>
  JSON.parse((await device.call("web_settings", { method: "GET", path: "/api/settings" })).text);

/** Cuts power at each write of the next wakes in turn, in each way that a write can tear. Returns the count. */
async function atEveryWrite(before, wakes, check) {
  for (let cutAfter = 1; ; cutAfter++) {
    for (const tear of ["old", "new", "lost"]) {
      const device = before.clone();
      const { cycles, cut } = await device.run(wakes, { cutAfter, tear });
      if (!cut) return cutAfter - 1;
      await check(device, cycles, `write ${cutAfter}, ${tear}`);
    }
  }
}

test("a cut while packing and evicting loses no finished scan and no setting", async () => {
  const KEPT = 40;
  const scans = street(200, { stride: 8 });
  const settings = { scan_interval: 33, mqtt_username: "mira" };
  const before = await createDevice({
    world: { scans, clock_set: true },
    settings,
    board: { MAX_STORED_SCANS: KEPT },
  });
  await before.run(100);
  const keysBefore = before.flash.keys().filter((key) => key.startsWith("b"));
  const expectedSettings = await settingsOf(before);

  const writes = await atEveryWrite(before, 40, async (device, cycles, where) => {
    const finished = 100 + cycles;
    const stored = await device.exportScans();
    const last = stored.at(-1).id;
    assert.ok(last === finished || last === finished + 1, where);
    assert.equal(essence(stored), essence(scans.slice(last - KEPT, last)), where);
    await device.run(2);
    assert.is((await device.exportScans()).at(-1).id, last + 2, where);
    assert.equal(await settingsOf(device), expectedSettings, where);
    assert.equal(device.faults, [], where);
  });

  await before.run(40);
  assert.ok(writes > 70);
  assert.ok(
    keysBefore.some((key) => !before.flash.keys().includes(key)),
    "the run evicted a block",
  );
});

test("a cut on first use leaves a device that works", async () => {
  const scans = street(6);
  const before = await createDevice({ world: { scans, clock_set: true } });
  await atEveryWrite(before, 2, async (device, cycles, where) => {
    await device.run();
    const stored = essence(await device.exportScans());
    assert.equal(stored.slice(0, cycles), essence(scans.slice(0, cycles)), where);
    assert.equal(stored.slice(-3), essence(scans.slice(-3)), where);
  });
});

test("a cut while dating leaves each scan undated or rightly dated", async () => {
  const scans = inReach(street(72, { size: 10 }), (index) => index === 70);
  const before = await createDevice({ world: { scans, networks: [HOME] }, settings: HOME_SETTINGS });
  await before.run(70);
  const writes = await atEveryWrite(before, 1, async (device, _, where) => {
    const stored = await device.exportScans();
    assert.ok(stored.length >= 70, where);
    const expected = essence(scans).map((scan, index) =>
      stored[index]?.time_valid === false ? { ...scan, timestamp: 0 } : scan,
    );
    assert.equal(essence(stored), expected.slice(0, stored.length), where);
  });
  assert.ok(writes > 10);
});

test.run();
