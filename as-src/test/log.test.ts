import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { createDevice } from "../../host-sim/device.ts";
import { AUTH_MODES, bssidText, ssidFields } from "../../protocol/scan.ts";
import { accessPoint, engines, essence, HOME, HOME_SETTINGS, inReach, START, street } from "./support.ts";

const deviceFor = (scans, options = {}) => createDevice({ world: { scans, clock_set: true }, ...options });
const ids = (scans) => scans.map(({ id }) => id);
const range = (from, to) => Array.from({ length: to - from + 1 }, (_, n) => from + n);

test("the strongest access points are kept and empty scans are dropped", async () => {
  const scans = street(4, { size: 16 });
  scans[1].aps = [];
  for (const [settings, keep] of [
    [{}, 10],
    [{ max_aps: 5 }, 5],
    [{ max_aps: 30 }, 16],
  ]) {
    const device = await deviceFor(scans, { settings });
    await device.run();
    const stored = await device.exportScans();
    assert.equal(essence(stored, 30), essence(scans.toSpliced(1, 1), keep));
    assert.equal(ids(stored), [1, 2, 3]);
  }
});

test("the build's defaults hold until a setting replaces them", async () => {
  const device = await deviceFor(street(2), { board: { SCAN_INTERVAL_SEC: 45, MAX_APS_PER_SCAN: 6 } });
  assert.is((await device.run(1)).wakes[0].sleepSeconds, 45);
  await device.configure({ scan_interval: 3600 });
  assert.is((await device.run(1)).wakes[0].sleepSeconds, 3600);
  assert.is((await device.exportScans())[1].aps.length, 6);
});

test("any scans come back as they went in", async () => {
  // Few distinct bytes make the BSSIDs and SSIDs resemble each other in every way that the format exploits.
  const byte = fc.constantFrom(0, 1, 0xff);
  const ap = fc.record({
    bssid: fc.array(byte, { minLength: 6, maxLength: 6 }).map((bytes) => bssidText(Uint8Array.from(bytes))),
    name: fc.oneof(
      fc.uint8Array({ maxLength: 32, size: "max" }),
      fc.constantFrom(Buffer.from("a"), Buffer.alloc(32)),
    ),
    rssi: fc.integer({ min: -127, max: 0 }),
    channel: fc.constantFrom(1, 14),
    auth: fc.constantFrom(...AUTH_MODES, "UNKNOWN"),
  });
  const heard = fc.uniqueArray(ap, {
    minLength: 1,
    maxLength: 30,
    size: "max",
    selector: ({ bssid }) => bssid,
  });
  const steps = fc.array(fc.tuple(fc.integer({ min: 1, max: 10_000_000 }), heard), {
    minLength: 1,
    maxLength: 40,
    size: "max",
  });
  await fc.assert(
    fc.asyncProperty(steps, async (steps) => {
      let timestamp = START;
      const scans = steps.map(([gap, aps]) => ({
        timestamp: (timestamp += gap),
        aps: aps
          .map(({ name, ...rest }) => ({ ...ssidFields(name), ...rest }))
          .sort((a, b) => b.rssi - a.rssi),
      }));
      const device = await deviceFor(scans, { settings: { max_aps: 30 } });
      await device.run();
      assert.equal(essence(await device.exportScans(), 30), scans);
    }),
    { seed: 2, numRuns: 25 },
  );
});

test("a block whose dictionary fills up is closed in time", async () => {
  const sibling = (n) => ({
    ...accessPoint(0),
    ssid: "",
    bssid: bssidText(Uint8Array.of(16, 0, 0, 0, n >> 8, n)),
  });
  const scans = street(30).map((scan, i) => ({ ...scan, aps: range(0, 29).map((k) => sibling(30 * i + k)) }));
  const device = await deviceFor(scans, { settings: { max_aps: 30 } });
  await device.run();
  assert.equal(essence(await device.exportScans(), 30), essence(scans, 30));
});

test("both engines write the same flash", async () => {
  const images = [];
  for (const engine of engines()) {
    const device = await deviceFor(street(150, { stride: 3 }), { engine });
    await device.run();
    assert.equal(device.faults, []);
    images.push(Buffer.from(device.flash.bytes));
  }
  assert.ok(images[0].equals(images.at(-1)));
});

test("a build's limit on stored scans is exact, and frees flash", async () => {
  const device = await deviceFor(street(400), { board: { MAX_STORED_SCANS: 100 } });
  await device.run();
  assert.equal(ids(await device.exportScans()), range(301, 400));
  assert.ok(device.flash.keys().filter((key) => key.startsWith("b")).length <= 3);
});

test("many short power-ons stay within the key budget", async () => {
  const scans = inReach(street(900, { size: 10 }), (index) => index % 2);
  const device = await createDevice({
    world: { scans, networks: [HOME] },
    settings: HOME_SETTINGS,
    record: false,
  });
  // Each one dates a scan, which closes its block.
  while ((await device.run(2)).cycles) device.powerCycle();
  assert.ok(device.flash.keys().length <= 400);
  assert.equal(essence((await device.exportScans()).slice(-500)), essence(scans.slice(-500)));
});

test("a write that reports failure never makes an id count twice", async () => {
  const scans = street(134);
  const before = await deviceFor(scans);
  await before.run(128);
  // The next wake writes a block, erases 128 loose scans and writes its own.
  for (const failAt of [1, 2, 129, 130]) {
    for (const tear of ["old", "new"]) {
      const device = before.clone();
      await device.run(6, { failAt, tear });
      const stored = await device.exportScans();
      assert.equal(ids(stored), range(1, stored.length));
      const others = ({ timestamp }) => timestamp !== scans[128].timestamp;
      assert.equal(essence(stored.filter(others)), essence(scans.filter(others)));
    }
  }
});

test("damage costs only the scans behind it in their block", async () => {
  const device = await deviceFor(street(402));
  await device.run(392);
  device.flash.set("b00000081a", Uint8Array.of(1, 5, 0xff));
  device.flash.erase("s00000184");
  device.powerCycle();
  await device.run();
  const survivors = ids(await device.exportScans()).filter((id) => id < 388 || id > 392);
  assert.equal(survivors, [...range(1, 128), ...range(257, 387), ...range(393, 402)]);
  assert.equal(device.faults, []);
});

test("flash from newer firmware is reported and left whole", async () => {
  for (const key of ["log", "config"]) {
    const device = await deviceFor(street(9), { settings: { scan_interval: 20 } });
    await device.run(3);
    const name = device.flash.keys().find((candidate) => candidate.startsWith(key));
    device.flash.set(name, Buffer.from(device.flash.get(name)).fill(2, 0, 1));
    const content = () =>
      device.flash
        .keys()
        .filter((k) => !k.startsWith("fault"))
        .sort()
        .map((k) => [k, [...device.flash.get(k)]]);
    const before = content();
    device.powerCycle();
    const { wakes } = await device.run(3);
    assert.equal(
      wakes.map(({ end }) => end),
      ["sleep", "sleep", "sleep"],
    );
    assert.match(device.console.join("\n"), "from newer firmware");
    assert.equal(content(), before);
  }
});

test("flash that does not mount is reported and not erased", async () => {
  const device = await deviceFor(street(5));
  await device.run(2);
  device.flash.makeUnmountable();
  const image = Buffer.from(device.flash.bytes);
  device.powerCycle();
  assert.is((await device.run(1)).wakes[0].end, "sleep");
  assert.match(device.console.join("\n"), "flash did not mount");
  assert.ok(image.equals(device.flash.bytes));
});

test.run();
