import { test } from "uvu";
import * as assert from "uvu/assert";
import { createDevice } from "../../host-sim/device.ts";
import { onePage, visit } from "./portal/gateway.ts";
import { engines, essence, HOME, HOME_SETTINGS, inReach, recordingBroker, street } from "./support.ts";

/** Retained.OPEN_BLOCK, and the length and checksum with which it starts. */
const COPY_AT = 3320;
const LABEL_BYTES = 8;

async function deviceAtHome(scans, options = {}) {
  const broker = await recordingBroker();
  const settings = { ...HOME_SETTINGS, mqtt_url_log: broker.url("log"), mqtt_url_last: broker.url("last") };
  const world = { scans: inReach(scans), networks: [HOME], clock_set: true };
  return { broker, device: await createDevice({ world, settings, patienceMs: 30_000, ...options }) };
}

/** The milliseconds of the next wake, and those for which its radio was on. */
async function nextWake(device) {
  const before = device.report().radio.seconds;
  const [{ awakeMs }] = (await device.run(1)).wakes;
  return { awakeMs, radioMs: 1000 * (device.report().radio.seconds - before) };
}

test("both engines charge the same time, to the microsecond", async () => {
  const times = [];
  for (const engine of engines()) {
    const { device } = await deviceAtHome(street(40, { stride: 8, size: 10 }), { engine });
    await device.run();
    times.push([device.faults, device.wakes.map(({ awakeMs }) => awakeMs)]);
  }
  assert.equal(times.at(-1), [[], times[0][1]]);
});

for (const engine of engines()) {
  test(`a page that the chip can't read in time is given up, however quickly it arrives (${engine})`, async () => {
    const form = '<form method="post" action="/in"><button>Accept and connect</button></form>';
    const script = (bytes) => `<script>${"a.b(c, 1);".repeat(bytes / 10)}</script>`;
    const short = await visit(onePage(script(20_000) + form), { engine });
    assert.is(short.sent, 1, short.story);
    const long = await visit(onePage(script(600_000) + form), { engine });
    assert.equal([long.sent, long.device.faults], [0, []], long.story);
    assert.ok(long.device.wakes[0].awakeMs > 30_000);
    assert.ok(long.device.report().radio.bytesReceived < 600_000);
  });
}

test("a block is packed with the radio off, and a full one costs the radio little more than an empty one", async () => {
  const { device } = await deviceAtHome(street(129, { size: 10 }));
  await device.run(9);
  const early = await nextWake(device);
  await device.run(116);
  const late = await nextWake(device);
  await device.run(1);
  const packing = await nextWake(device);
  assert.ok(device.flash.keys().some((key) => key.startsWith("b")));
  assert.ok(late.radioMs < early.radioMs + 30, `${late.radioMs} ms against ${early.radioMs}`);
  assert.ok(packing.awakeMs > late.awakeMs + 400);
  assert.ok(packing.radioMs < late.radioMs + 100, `${packing.radioMs} ms against ${late.radioMs}`);
});

test("away from every network the radio is on for little but the scan", async () => {
  const device = await createDevice({ world: { scans: street(130, { size: 10 }), clock_set: true } });
  await device.run();
  const { energy } = device.report();
  assert.ok(energy.mAhPerDayBy.radioIdle < 0.01 * energy.mAhPerDayBy.scan);
});

test("any damage to the retained copy of the open block loses nothing", async () => {
  const scans = street(8, { size: 3, stride: 1 });
  const before = await createDevice({ world: { scans, clock_set: true } });
  await before.run(4);
  const stale = before.rtc.slice(COPY_AT);
  await before.run(2);
  const length = Buffer.from(before.rtc).readInt32LE(COPY_AT);
  assert.ok(length > 100);
  const flips = Array.from(
    { length: LABEL_BYTES + length },
    (_, at) => (rtc) => (rtc[COPY_AT + at] ^= 1 << (at % 8)),
  );
  for (const damage of [...flips, (rtc) => rtc.set(stale, COPY_AT)]) {
    const device = before.clone();
    damage(device.rtc);
    await device.run();
    assert.equal(essence(await device.exportScans()), essence(scans));
  }
});

test.run();
