import { test } from "uvu";
import * as assert from "uvu/assert";
import { registersOf } from "../../host-sim/board/memory.ts";
import { createDevice } from "../../host-sim/device.ts";
import { dateOnReceipt } from "../../protocol/receipt-time.ts";
import { DRIFTS, HOME, HOME_SETTINGS, inReach, recordingBroker, START, street } from "./support.ts";

const TWO_DAYS = 288;
const TEN_MINUTES = 600;

const everyTenMinutes = (count, atHome) =>
  inReach(street(count), atHome).map((scan, n) => ({ ...scan, timestamp: START + TEN_MINUTES * n }));
const newestOfEach = (scans) => [...new Map(scans.map((scan) => [scan.id, scan])).values()];
const worstError = (dated, scans) =>
  Math.max(...dated.map(({ id, timestamp }) => Math.abs(timestamp - scans[id - 1].timestamp)));

async function tracker(scans, world) {
  const broker = await recordingBroker();
  const routes = { "broker.lan:1883": new URL(broker.url("")).host };
  const device = await createDevice({
    world: { scans, networks: [{ ...HOME, routes }], ...world },
    settings: { ...HOME_SETTINGS, mqtt_url_log: "mqtt://broker.lan/locator/mira/bike/log" },
  });
  const setOnline = (online) => device.setNetworks([{ ...HOME, routes, online }]);
  return { broker, device, setOnline };
}

for (const clock_drift_ppm of DRIFTS) {
  for (const [start, clock_set, atHome] of [
    ["one report", false, (n) => n === 0],
    ["a right clock", true, () => false],
  ]) {
    test(`${clock_drift_ppm} ppm: after ${start} and two days offline, scans go out once and rightly dated`, async () => {
      const scans = everyTenMinutes(TWO_DAYS + 1, (n) => atHome(n) || n === TWO_DAYS);
      const { broker, device } = await tracker(scans, { clock_drift_ppm, clock_set });
      await device.run();
      assert.is(broker.logged().length, scans.length);
      assert.ok(worstError(broker.logged(), scans) <= 2);
      assert.equal(await device.exportScans(), broker.logged());
    });
  }

  test(`${clock_drift_ppm} ppm: the rate is learned, and holds for two days without a correction`, async () => {
    const scans = everyTenMinutes(12 + TWO_DAYS, (n) => n < 12);
    const { device } = await tracker(scans, { clock_drift_ppm });
    await device.run();
    assert.ok(worstError(await device.exportScans(), scans) <= 30);
    assert.not(device.wakes.slice(1).some(({ modules }) => modules.includes("redate")));
  });

  test(`${clock_drift_ppm} ppm: scans from two days before the first time are mended once the rate is known`, async () => {
    const scans = everyTenMinutes(TWO_DAYS + 3, (n) => n >= TWO_DAYS);
    const { broker, device } = await tracker(scans, { clock_drift_ppm });
    await device.run();
    assert.ok(worstError(newestOfEach(broker.logged()), scans) <= 60);
    assert.equal(await device.exportScans(), newestOfEach(broker.logged()));
  });

  test(`${clock_drift_ppm} ppm: without the internet, the receiver can date the scans by the device's clock`, async () => {
    for (const onlineWakes of [0, 1]) {
      const scans = everyTenMinutes(40, (n) => n % 3 === 0);
      const { broker, device, setOnline } = await tracker(scans, { clock_drift_ppm });
      await device.run(onlineWakes);
      setOnline(false);
      const received = [];
      for (let mark, seen = broker.batches().length; (await device.run(1)).cycles;) {
        const { worldMs, awakeMs } = device.wakes.at(-1);
        for (const batch of broker.batches().slice(seen)) {
          const dated = dateOnReceipt(batch, Math.round((worldMs + awakeMs) / 1000), mark);
          mark = dated.mark;
          received.push(...dated.scans);
          seen++;
        }
      }
      assert.is(received.length, scans.length - onlineWakes);
      assert.ok(worstError(received, scans) <= 30, `${worstError(received, scans)} s`);
    }
  });
}

test("scans that went out far off are corrected and sent again, and those that were near are not", async () => {
  const scans = everyTenMinutes(60);
  const { broker, device, setOnline } = await tracker(scans, { clock_drift_ppm: 12_000 });
  await device.run(1);
  setOnline(false);
  await device.run(20);
  setOnline(true);
  await device.run();
  assert.ok(worstError(newestOfEach(broker.logged()), scans) <= 30);
  const times = (id) => broker.logged().filter((scan) => scan.id === id).length;
  assert.equal([times(2), times(20)], [1, 2]);
});

test("a clock that jumps teaches no rate, and spoils no scan whose time was confirmed", async () => {
  const scans = everyTenMinutes(60, (n) => n < 4 || n >= 10);
  const { device } = await tracker(scans, {});
  await device.run(10);
  // To the device, a time server that is a day ahead from now on.
  const later = scans.slice(10).map((scan) => ({ ...scan, timestamp: scan.timestamp + 86_400 }));
  const skipped = later[0].timestamp * 1000 - device.worldMs;
  await device.setWorld({ scans: later, networks: [HOME] });
  registersOf(device.memory).clockOffsetUs -= (skipped - 540_000) * 1000;
  await device.run();
  const stored = await device.exportScans();
  assert.ok(worstError(stored.slice(0, 10), scans) <= 1);
  assert.ok(Math.abs(stored.at(-1).timestamp - later.at(-1).timestamp) <= 1);
});

test("a network without a time is asked ever less often", async () => {
  const { device, setOnline } = await tracker(everyTenMinutes(144), {});
  setOnline(false);
  await device.run();
  const asked = device.wakes.filter(({ connections }) => connections.some(({ port }) => port === 123));
  assert.ok(asked.length >= 6 && asked.length <= 12, `${asked.length} times in a day`);
});

test.run();
