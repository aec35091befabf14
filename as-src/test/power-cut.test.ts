import { test } from "uvu";
import * as assert from "uvu/assert";
import { createDevice } from "../../host-sim/device.ts";
import { DRIFTS, essence, HOME, HOME_SETTINGS, inReach, recordingBroker, START, street } from "./support.ts";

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

test("a cut while correcting drift leaves every scan whole, and the next wakes correct each exactly once", async () => {
  const away = street(64, { stride: 8 }).map((scan, n) => ({ ...scan, timestamp: START + 3600 * n }));
  const scans = inReach(away, (index) => index === 0 || index >= 61);
  const broker = await recordingBroker();
  const before = await createDevice({
    world: { scans, networks: [HOME], clock_drift_ppm: DRIFTS[0] },
    settings: { ...HOME_SETTINGS, mqtt_url_log: broker.url("log") },
  });
  await before.run(61);
  const drifted = await before.exportScans();
  const isRight = ({ id, timestamp }) => Math.abs(timestamp - scans[id - 1].timestamp) <= 2;
  const outcomes = [];

  await atEveryWrite(before, 1, async (device, _, where) => {
    const stored = (await device.exportScans()).slice(0, 61);
    assert.equal(
      stored.map(({ aps }) => aps),
      drifted.map(({ aps }) => aps),
      where,
    );
    assert.ok(
      stored.every((scan, n) => isRight(scan) || scan.timestamp === drifted[n].timestamp),
      where,
    );
    const wasOrdered =
      stored.slice(1).some(isRight) || device.flash.keys().some((key) => key.startsWith("redate"));
    broker.packets = [];
    await device.run();
    const later = (await device.exportScans()).slice(0, 61);
    // A cut before the correction is on flash takes the clock's error with it.
    assert.ok(wasOrdered ? later.every(isRight) : later.at(-1).timestamp === drifted[60].timestamp, where);
    if (wasOrdered)
      assert.ok(
        broker.logged().every((scan) => scan.id > 61 || isRight(scan)),
        where,
      );
    assert.equal(device.faults, [], where);
    outcomes.push(wasOrdered);
  });
  assert.ok(
    outcomes.filter(Boolean).length > 30 && outcomes.filter((mended) => !mended).length <= 6,
    String(outcomes),
  );
});

test("a cut while evicting from a full partition loses no scan but the oldest block's", async () => {
  const scans = street(1500, { stride: 25, size: 25 });
  const before = await createDevice({
    world: { scans, clock_set: true },
    settings: { max_aps: 25 },
    record: false,
  });
  const oldestBlock = ({ flash }) =>
    flash
      .keys()
      .filter((key) => key.startsWith("b"))
      .sort()[0];
  const { cycles } = await before.run(1000);
  const held = await before.exportScans();
  assert.ok(held[0].id > 1, "the partition is full");

  const after = before.clone();
  await after.run(8);
  const kept = (await after.exportScans())[0].id;
  assert.is.not(oldestBlock(after), oldestBlock(before));
  const rowsOf = async (device) => JSON.parse((await device.call("web_scans", { path: "/api/scans" })).text);
  await atEveryWrite(before, 8, async (device, done, where) => {
    const rows = await rowsOf(device);
    const [first, last] = [rows[0].id, rows.at(-1).id];
    assert.ok(first <= kept && last - cycles - done <= 1 && last >= cycles + done, where);
    assert.equal(
      rows.map(({ timestamp, aps }) => [timestamp, aps]),
      scans.slice(first - 1, last).map(({ timestamp }) => [timestamp, 25]),
      where,
    );
    await device.run(8);
    assert.equal([(await rowsOf(device)).at(-1).id, device.faults], [last + 8, []], where);
  });
});

test.run();
