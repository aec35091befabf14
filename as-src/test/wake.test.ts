import { test } from "uvu";
import * as assert from "uvu/assert";
import { createDevice } from "../../host-sim/device.ts";
import { WakeCause } from "../../protocol/host-calls.ts";
import { accessPoint, HOME, HOME_SETTINGS, inReach, recordingBroker, START, street } from "./support.ts";

test("the wake's cause, boot_mode and the BOOT window choose the mode", async () => {
  const cases = [
    [WakeCause.TIMER, 0, 1, false, "scan"],
    [WakeCause.BUTTON, 1, 1, false, "web"],
    [WakeCause.RESTART, 1, 1, false, "web"],
    [WakeCause.POWER_ON, 0, 1, false, "web"],
    [WakeCause.POWER_ON, 1, 1, false, "scan"],
    [WakeCause.POWER_ON, 1, 0, false, "scan"],
    [WakeCause.POWER_ON, 1, 0, true, "web"],
    [WakeCause.CRASH, 0, 1, false, "sleep"],
  ];
  for (const [cause, boot_mode, BUTTON_WAKES, button, expected] of cases) {
    const device = await createDevice({
      world: { scans: street(2) },
      settings: { boot_mode },
      board: { BUTTON_WAKES },
    });
    const [wake] = (await device.run(1, { cause, button })).wakes;
    const mode = wake.modules.includes("web_start") ? "web" : wake.scans.length ? "scan" : "sleep";
    assert.is(mode, expected, JSON.stringify({ cause, boot_mode, BUTTON_WAKES, button }));
  }
});

test("a scan is a move when it sounds unlike the stay, and not when it only misses access points", async () => {
  const scans = [...street(5), ...street(3, { first: 5, stride: 8 })];
  scans[3].aps = scans[3].aps.slice(5);
  scans.push({ ...scans[7], timestamp: scans[7].timestamp + 60 });
  const device = await createDevice({ world: { scans, clock_set: true } });
  await device.run();
  const moving = (await device.exportScans()).map((scan) => Number(scan.moving));
  assert.equal(moving, [0, 0, 0, 0, 0, 1, 1, 1, 0]);
});

test("the saver rests while still, notices leaving within five minutes, and sends at the first chance", async () => {
  const broker = await recordingBroker();
  const [STILL, MOVING] = [200, 20];
  const all = [...street(STILL, { size: 10 }), ...street(MOVING, { first: STILL, stride: 10, size: 10 })];
  const scans = inReach(all, (index) => index < STILL || index >= STILL + 15);
  const device = await createDevice({
    world: { scans, pace: "clock", clock_set: true, networks: [HOME] },
    settings: { ...HOME_SETTINGS, battery_saver: true, mqtt_url_log: broker.url("log") },
  });
  await device.run();

  const leftAt = START + 60 * STILL;
  const resting = device.wakes.filter(
    ({ worldMs }) => worldMs / 1000 > START + 900 && worldMs / 1000 < leftAt,
  );
  const heartbeats = resting.filter(({ joins }) => joins.length);
  assert.is(heartbeats.length, 3);
  for (const wake of resting) {
    assert.is(wake.sleepSeconds, 285);
    for (const { channels } of wake.scans) assert.is(channels.length <= 3, !heartbeats.includes(wake));
    assert.ok(wake.scans.length === 1 || wake.scans[0].dwellMs < wake.scans[1].dwellMs);
  }
  const moves = broker.logged().filter(({ moving }) => moving);
  assert.ok(moves[0].timestamp - leftAt <= 300);
  assert.ok(moves[1].timestamp - moves[0].timestamp < 65);
  assert.ok(
    device.wakes
      .filter(({ worldMs }) => worldMs / 1000 >= leftAt + 15 * 60)
      .every(({ joins }) => joins.length === 1),
  );
  assert.is(broker.batches()[0].reportSeconds, 3885);
});

test("the saver notices leaving beside two loud networks that come along, also where it hears little else", async () => {
  const riders = [0, 1].map((n) => ({ ...accessPoint(900 + n, -35 - n), channel: 12 - n }));
  for (const size of [1, 3, 8]) {
    const places = [...street(30, { size: 6 }), ...street(10, { first: 30, stride: 8, size })];
    const faint = places.map((scan) => ({
      ...scan,
      aps: [...riders, ...scan.aps.map((ap) => ({ ...ap, rssi: ap.rssi - 25 }))],
    }));
    const world = { scans: faint, pace: "clock", clock_set: true };
    const device = await createDevice({ world, settings: { battery_saver: true } });
    await device.run();
    const noticed = (await device.exportScans()).find(({ moving }) => moving).timestamp - (START + 30 * 60);
    assert.ok(noticed >= 0 && noticed <= 300, `after ${noticed} s`);
  }
});

test("the saver does not keep joining a network that fails", async () => {
  const device = await createDevice({
    world: {
      scans: inReach(street(600)),
      pace: "clock",
      clock_set: true,
      networks: [{ ...HOME, password: "changed-key" }],
    },
    settings: {
      ...HOME_SETTINGS,
      battery_saver: true,
      mqtt_url_log: "mqtt://127.0.0.1:1/locator/mira/bike/log",
    },
  });
  await device.run();
  const tries = device.wakes.filter(({ joins }) => joins.length).length;
  assert.ok(tries >= 4 && tries <= 6, `${tries} tries in ten hours`);
});

test.run();
