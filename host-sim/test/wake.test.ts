import { test } from "uvu";
import * as assert from "uvu/assert";
import { ApField, Board, LegacyType, Limit, Status, WakeCause } from "../../protocol/host-calls.ts";
import { Flash } from "../flash/flash.ts";
import {
  accessPoint,
  code,
  ENGINES,
  forever,
  MEMORY_BYTES,
  performed,
  pointer,
  puppet,
  room,
  scansOf,
  START,
} from "./puppet.ts";

const ALL_CHANNELS = 0x3ffe;
const clockOf = (device, n = 0) => Number(device.filled(n).readBigInt64LE());
const signals = (device, ...calls) => calls.map((n) => device.filled(n).readInt8(ApField.RSSI));

for (const engine of ENGINES) {
  test(`${engine}: traps, bad pointers and loops end in a recorded fault and sleep`, async () => {
    const cases = [
      [code(0x00), "scan: unreachable executed"],
      [code(0x41, 1, 0x41, 0, 0x6d, 0x1a), "scan: integer divide by zero"],
      [code(0x41, 0x80, 0x80, 2, 0x41, 1, 0x36, 2, 0), "scan: out of bounds memory access"],
      [["log", pointer(MEMORY_BYTES - 1, 2)], "scan: bad pointer in a host call"],
      [["log", pointer(-1, 2)], "scan: bad pointer in a host call"],
      [["handover", "nowhere"], "nowhere: handover to an unknown module"],
      [forever(["uptime_ms"]), "scan: deadline missed"],
      [["delay_ms", 31_000], "scan: deadline missed"],
    ];
    for (const [step, fault] of cases) {
      const device = await puppet([["sleep_for", 77], step], { engine });
      const { cycles, wakes } = await device.run(2);
      assert.is(cycles, 2);
      assert.equal(device.faults, [fault, fault]);
      assert.equal([wakes[1].end, wakes[1].sleepSeconds], ["sleep", 77]);
      assert.ok(wakes[1].awakeMs <= Limit.DEADLINE_MS);
    }
  });

  test(`${engine}: a loop without host calls is ended, and what the wake wrote stays`, async () => {
    const device = await performed([["kv_set", "key", "kept"], ["deadline", 5000], forever()], { engine });
    assert.equal(device.faults, ["scan: deadline missed"]);
    assert.is(device.flash.get("key").toString(), "kept");
    assert.is(Math.floor(device.wakes[0].awakeMs / 1000), 5);
    assert.is(device.report().cycles, 1);
  });
}

test("each run of a module starts with fresh memory", async () => {
  const addOneAtZero = code(0x41, 0, 0x41, 0, 0x28, 2, 0, 0x41, 1, 0x6a, 0x36, 2, 0);
  for (const engine of ENGINES) {
    const device = await puppet([addOneAtZero], { engine });
    await device.run(3);
    assert.is(device.rtc[0], 1);
  }
});

test("a fault is handed out once, and a loss of power forgets it", async () => {
  const take = [
    ["fault_take", room(96)],
    ["fault_take", room(96)],
  ];
  const device = await puppet([...take, ["handover", "bad"]], { others: { bad: [code(0x00)] } });
  await device.run(2);
  assert.is(device.filled(0).toString(), "bad: unreachable executed");
  assert.is(device.results()[1], 0);
  device.powerCycle();
  assert.ok(device.rtc.every((byte) => byte === 0));
  await device.run(1);
  assert.is(device.results()[0], 0);
});

test("with step pace each wake is at its scan's time, also after a wake that overran", async () => {
  const scans = scansOf(3).map((scan, n) => ({ ...scan, timestamp: START + 2 * n }));
  const steps = [["clock_get", room(8)], ["wake_cause"], ["delay_ms", 9000]];
  const device = await puppet(steps, { world: { scans, clock_set: true } });
  for (const { timestamp } of scans) {
    await device.run(1);
    assert.is(Math.floor(clockOf(device) / 1000), timestamp);
    assert.is(device.results()[1], WakeCause.TIMER);
  }
  assert.is((await device.run(5)).cycles, 0);
});

test("a clock that was never set counts from power-on", async () => {
  const device = await puppet([["clock_get", room(8)]]);
  await device.run(3);
  assert.is(Math.floor(clockOf(device) / 1000), 1200);
  device.powerCycle();
  await device.run(1);
  assert.ok(clockOf(device) < 1000);
});

test("with clock pace the device sleeps as it chooses and hears the latest scan", async () => {
  const scans = scansOf(3).map((scan, n) => ({ ...scan, aps: [accessPoint("Home", { rssi: -50 - n })] }));
  const steps = [
    ["sleep_for", 250],
    ["wifi_scan", ALL_CHANNELS, 100],
    ["wifi_scan_next", room(ApField.SIZE)],
  ];
  const device = await puppet(steps, {
    world: { scans, pace: "clock", clock_set: true, clock_drift_ppm: 1000 },
  });
  const heard = [];
  while ((await device.run(1)).cycles) heard.push(...signals(device, 2));
  assert.equal(heard, [-50, -50, -50, -51, -51]);
  // The sleep timer gains too, so the sleeps are that much shorter.
  assert.is(Math.round(device.clockMs - device.worldMs), Math.round((5 * 250) / 1.001));
});

test("the radio hears only the channels scanned, strongest first, and each costs its dwell", async () => {
  const aps = [
    [1, -70],
    [6, -40],
    [11, -50],
    [36, -30],
  ].map(([channel, rssi]) => accessPoint("x", { channel, rssi }));
  const next = ["wifi_scan_next", room(ApField.SIZE)];
  const steps = [["wifi_scan", (1 << 1) | (1 << 11), 120], next, next, next];
  const device = await performed(steps, { world: { scans: scansOf(1, aps) } });
  assert.equal(device.results(), [2, ApField.SIZE, ApField.SIZE, 0]);
  assert.equal(signals(device, 1, 2), [-50, -70]);
  const { energy } = device.report();
  const scanMah = (energy.mAhPerDayBy.scan * energy.seconds) / 86_400;
  assert.is(scanMah.toFixed(8), ((0.24 * 84) / 3600).toFixed(8));
});

test("joining needs the network in range and its password", async () => {
  const aps = ["Home", "Full", "Far", "Neighbour"].map((ssid) => accessPoint(ssid));
  const networks = [
    { ssid: "Home", password: "secret-key" },
    { ssid: "Full", fails: "dhcp" },
    { ssid: "Far", fails: "timeout" },
    { ssid: "Away" },
  ];
  const tries = [
    [["Home", "wrong-key", "", 0], Status.REFUSED],
    [["Home", "", "", 0], Status.REFUSED],
    [["Home", "secret-key", "", 11], Status.NOT_FOUND],
    [["Home", "secret-key", Buffer.alloc(6), 6], Status.NOT_FOUND],
    [["Away", "", "", 0], Status.NOT_FOUND],
    [["Neighbour", "guess", "", 0], Status.REFUSED],
    [["Full", "", "", 0], Status.NO_ADDRESS],
    [["Far", "", "", 0], Status.TIMEOUT],
    [["Home", "secret-key", Buffer.from("102030000001", "hex"), 6], Status.OK],
  ];
  const address = ["wifi_address", room(4)];
  const steps = [...tries.map(([args]) => ["wifi_join", ...args, 5000]), address, ["wifi_leave"], address];
  const device = await performed(steps, { world: { scans: scansOf(1, aps), networks } });
  assert.equal(device.results(), [...tries.map(([, status]) => status), 4, Status.OK, Status.NOT_FOUND]);
  assert.is(device.report().radio.wifiStarts, 1);
});

test("flash calls keep to their contract", async () => {
  const flash = new Flash();
  flash.setLegacy("boot_mode", LegacyType.U8, 1);
  flash.setLegacy("wifi_ssid", LegacyType.STRING, "Home");
  const calls = [
    [["kv_set", "key", "value"], Status.OK],
    [["kv_get", "key", room(4)], Status.TOO_BIG],
    [["kv_get", "key", room(5)], 5],
    [["kv_set", "sixteen-letters!", "x"], Status.INVALID],
    [["kv_next", 1, room(15)], 3],
    [["kv_next", 0, room(15)], 0],
    [["kv_erase", "other"], Status.NOT_FOUND],
    [["legacy_get", LegacyType.STRING, "wifi_ssid", room(32)], 4],
    [["legacy_get", LegacyType.U16, "boot_mode", room(2)], Status.NOT_FOUND],
    [["legacy_erase", ""], Status.OK],
    [["rtc_read", Limit.RTC_BYTES - 1, room(2)], Status.INVALID],
    [["board", Board.MAX_STORED_SCANS], 50],
    [["battery_mv"], Status.NOT_FOUND],
  ];
  const device = await performed(
    calls.map(([step]) => step),
    { flash, board: { MAX_STORED_SCANS: 50 } },
  );
  assert.equal(
    device.results(),
    calls.map(([, result]) => result),
  );
  assert.equal(flash.legacyKeys(), []);

  flash.makeUnmountable();
  const before = Buffer.from(flash.bytes);
  await device.run(1);
  assert.equal(device.results().slice(0, 3), Array(3).fill(Status.UNMOUNTED));
  assert.ok(before.equals(flash.bytes));
});

test("a power cut ends the run in that write, and a failed write may have landed", async () => {
  const start = await puppet([
    ["kv_set", "a", "1"],
    ["kv_set", "key", "new"],
    ["kv_set", "b", "2"],
  ]);
  start.flash.set("key", Buffer.from("old"));
  for (const [tear, value] of [
    ["old", "old"],
    ["new", "new"],
    ["lost", undefined],
  ]) {
    const device = start.clone();
    const { cycles, cut } = await device.run(5, { cutAfter: 2, tear });
    assert.equal([cycles, cut], [0, true]);
    assert.equal(
      ["a", "key", "b"].map((key) => device.flash.get(key)?.toString()),
      ["1", value, undefined],
    );
  }
  await start.run(1, { failAt: 2, tear: "new" });
  assert.equal(start.results(), [Status.OK, Status.FAILED, Status.OK]);
  assert.is(start.flash.get("key").toString(), "new");
});

test("a seed replays random bytes under either engine, and another seed does not", async () => {
  const bytes = async (options) =>
    (await performed([["random_fill", room(16)]], options)).filled(0).toString("hex");
  const first = await bytes({ seed: 5 });
  for (const engine of ENGINES) assert.is(await bytes({ seed: 5, engine }), first);
  assert.is.not(await bytes({ seed: 6 }), first);
});

test.run();
