import { test } from "uvu";
import * as assert from "uvu/assert";
import { street } from "../../as-src/test/support.ts";
import { createDevice } from "../../host-sim/device.ts";

test("a fault is printed by the host, and not again by the module that stores it", async () => {
  const device = await createDevice({
    world: { scans: street(4), brown_out_above_dbm: 15 },
    settings: { boot_mode: 1 },
  });
  await device.run(3);
  assert.match(device.faults[0], /: brown-out$/);
  assert.not.ok(device.console.includes(device.faults[0]), device.console.join("\n"));
  assert.ok(Buffer.from(device.rtc).includes(device.faults[0]));
});

test.run();
