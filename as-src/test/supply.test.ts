import { test } from "uvu";
import * as assert from "uvu/assert";
import { createDevice } from "../../host-sim/device.ts";
import { WakeCause } from "../../protocol/host-calls.ts";
import { DRIFTS, HOME, HOME_SETTINGS, inReach, recordingBroker, START, street } from "./support.ts";

async function tracker(scans, world, settings) {
  const broker = await recordingBroker();
  const device = await createDevice({
    world: { scans: inReach(scans), networks: [HOME], clock_drift_ppm: DRIFTS[1], ...world },
    settings: { ...HOME_SETTINGS, mqtt_url_log: broker.url("log"), ...settings },
  });
  return { device, broker };
}

const powers = ({ wakes }) => wakes.flatMap(({ joins }) => joins.map(({ dbm }) => dbm));

test("tx_power limits every wake", async () => {
  const { device } = await tracker(street(2), { brown_out_above_dbm: 8.5 }, { tx_power: 8 });
  await device.run();
  assert.equal([powers(device), device.faults], [[8, 8], []]);
});

test("brown-outs lower the power until the supply holds, and sleeps are longer for a while", async () => {
  const { device, broker } = await tracker(street(10), { brown_out_above_dbm: 8.5 });
  await device.run();
  assert.equal(device.faults, ["scan: brown-out", "scan: brown-out"]);
  const sleeps = device.wakes.flatMap(({ end, sleepSeconds }) => (end === "sleep" ? sleepSeconds : []));
  assert.equal(sleeps, [120, 240, 240, 240, 240, 240, 240, 60, 60, 60]);
  assert.equal(powers(device), Array(8).fill(8));
  assert.is(broker.batches().at(-1).backlog, 0);
});

test("the power comes back once the supply has long held", async () => {
  const { device } = await tracker(
    street(540),
    {},
    { mqtt_url_log: null, mqtt_url_last: "mqtt://a.invalid/b" },
  );
  await device.run(1, { cause: WakeCause.BROWN_OUT });
  await device.run(490);
  assert.equal([...new Set(powers(device))], [14]);
  await device.run();
  assert.is(powers(device).at(-1), 20);
});

test("a supply that never holds is tried ever less often", async () => {
  const { device } = await tracker(street(8), { brown_out_above_dbm: 0 });
  await device.run();
  assert.is(device.wakes.at(-1).sleepSeconds, 1920);
});

test("web mode that browns out starts again at lower power", async () => {
  const device = await createDevice({ world: { scans: street(5), brown_out_above_dbm: 8.5 } });
  await device.run(3, { cause: WakeCause.POWER_ON });
  const tries = device.wakes.filter(({ modules }) => modules.includes("web_start"));
  assert.equal(
    tries.map(({ fault }) => fault),
    ["web_start: brown-out", "web_start: brown-out", undefined],
  );
  await device.run(1);
  assert.is(device.wakes.at(-1).modules.includes("web_start"), false);
});

test("below the cut-off it only sleeps, until the cell has been charged", async () => {
  const { device } = await tracker(street(1), {}, { cutoff_mv: 3300 });
  const wakeAt = async (battery_mv, options) => {
    await device.setWorld({ scans: street(1), battery_mv });
    const [{ scans, modules, sleepSeconds }] = (await device.run(1, options)).wakes;
    return modules.includes("web_start") ? "web" : scans.length ? "scan" : sleepSeconds;
  };
  const outcomes = [];
  for (const millivolts of [3300, 3299, 3380, 3400, 3310, 40, undefined])
    outcomes.push(await wakeAt(millivolts));
  assert.equal(outcomes, ["scan", 3600, 3600, "scan", "scan", "scan", "scan"]);
  assert.is(await wakeAt(3000, { cause: WakeCause.BUTTON }), "web");
  assert.is(device.console.filter((line) => line.includes("cutoff_mv")).length, 1);
});

test("with the motion pin, a resting tracker sleeps until its heartbeat or a shake", async () => {
  const [bump, theft] = [START + 5000, START + 9000];
  const scans = [...street(152), ...street(10, { first: 152, stride: 8 })];
  const shakes = [
    [bump, bump + 1],
    [theft, theft + 10],
  ];
  const { device, broker } = await tracker(scans, { pace: "clock", shakes }, { battery_saver: true });
  await device.run();
  const between = (from, to) =>
    device.wakes.filter(({ worldMs }) => worldMs / 1000 >= from && worldMs / 1000 < to);
  assert.equal(
    between(START + 300, bump).map(({ cause, joins }) => [cause, joins.length]),
    [[WakeCause.TIMER, 1]],
  );
  assert.equal(
    between(bump, bump + 1000).map(({ cause, joins }) => [cause, joins.length]),
    [WakeCause.MOTION, WakeCause.TIMER, WakeCause.TIMER, WakeCause.TIMER].map((cause) => [cause, 0]),
  );
  // The lock took two minutes, and the van was smooth.
  assert.ok(broker.logged().find(({ moving }) => moving).timestamp - theft <= 190);
});

test("a pin that never stops shaking wakes the tracker little more often than the interval", async () => {
  const world = { pace: "clock", shakes: [[START, START + 86_400]] };
  const { device } = await tracker(street(60), world, { battery_saver: true });
  assert.ok((await device.run(200)).cycles <= 80);
});

test("a report that fails is tried again soon, also with the pin", async () => {
  const { device, broker } = await tracker(
    street(120),
    { pace: "clock", shakes: [] },
    { battery_saver: true },
  );
  await device.run(3);
  device.setNetworks([{ ...HOME, fails: "dhcp" }]);
  const [failed] = (await device.run(1)).wakes;
  device.setNetworks([HOME]);
  const [next] = (await device.run(1)).wakes;
  assert.ok(failed.sleepSeconds <= 285 && next.sleepSeconds > 3000);
  assert.is(broker.logged().length, 5);
});

test.run();
