import { test } from "uvu";
import * as assert from "uvu/assert";
import { createDevice } from "../../host-sim/device.ts";
import { essence, street } from "./support.ts";

test("100,000 wakes pass id 65,536 unharmed", async () => {
  const scans = street(100_000, { size: 2 });
  const device = await createDevice({ world: { scans, clock_set: true }, record: false });
  for (const end of [65_600, 100_000]) {
    await device.run(end - device.report().cycles);
    device.powerCycle();
    const stored = await device.exportScans();
    assert.ok(stored.length > 30_000);
    assert.ok(stored.every(({ id }, index) => id === end - stored.length + 1 + index));
    assert.ok(
      JSON.stringify(essence(stored)) === JSON.stringify(essence(scans.slice(end - stored.length, end))),
    );
    assert.ok(device.report().flash.keys <= 400);
  }
});

test.run();
