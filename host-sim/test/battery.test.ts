import { test } from "uvu";
import * as assert from "uvu/assert";
import { runCFirmware } from "../../bench/battery/c-firmware.ts";
import { MIDNIGHT } from "../../bench/battery/day.ts";
import { runOurs, startBroker, usedFlash } from "../../bench/battery/ours.ts";
import { dataset, hasDatasets } from "../../test/support/datasets.ts";

if (hasDatasets()) {
  test("a modelled day costs half of ESP32_Locator's, and with the saver a fifteenth and at most 20 mAh", async () => {
    const walk = dataset("mall-walk");
    const day = { still: dataset("office-still-1"), walk, leaves: MIDNIGHT + 11 * 3600, hotspot: false };
    const broker = await startBroker();
    try {
      const flash = await usedFlash(walk, broker);
      const theirs = (await runCFirmware(day, "esp32c3")).energy.mAhPerDay;
      const plain = await runOurs(day, "esp32c3", false, flash, broker);
      assert.ok(broker.scans.length >= plain.cycles - 1, "every scan of the day was sent");
      assert.ok(plain.energy.mAhPerDay <= theirs / 2, `${plain.energy.mAhPerDay} of ${theirs} mAh`);

      const saver = await runOurs(day, "esp32c3", true, flash, broker);
      assert.ok(
        saver.energy.mAhPerDay <= Math.min(20, theirs / 15),
        `${saver.energy.mAhPerDay} of ${theirs} mAh`,
      );
      assert.ok(saver.noticeSeconds <= 300, `noticed after ${saver.noticeSeconds} s`);
      assert.is(plain.faults + saver.faults, 0);
    } finally {
      broker.stop();
    }
  });
}

test.run();
