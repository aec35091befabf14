import { test } from "uvu";
import * as assert from "uvu/assert";
import { runCFirmware } from "../../bench/battery/c-firmware.ts";
import { MIDNIGHT } from "../../bench/battery/day.ts";
import { runOurs, startBroker, usedFlash } from "../../bench/battery/ours.ts";
import { MAH_A_DAY } from "../../protocol/battery-life.ts";
import { dataset, hasDatasets } from "../../test/support/datasets.ts";

if (hasDatasets()) {
  const walk = dataset("mall-walk");
  const day = { still: dataset("office-still-1"), walk, leaves: MIDNIGHT + 11 * 3600 };
  const broker = await startBroker();
  const flash = await usedFlash(walk, broker);
  test.after(() => broker.stop());

  const known = new Map();
  async function modelled(saver, changes = {}) {
    const key = JSON.stringify([saver, changes]);
    if (!known.has(key))
      known.set(key, await runOurs({ ...day, ...changes }, "esp32c3", saver, flash, broker));
    const outcome = known.get(key);
    assert.is(outcome.faults, 0);
    return { ...outcome, mAh: outcome.energy.mAhPerDay };
  }

  function assertAtMost(value, limit, what) {
    assert.ok(value <= limit, `${what}: ${value}, over ${limit}`);
  }

  test("a modelled day costs at most 100 mAh, 9 with the saver and 7 with the motion pin", async () => {
    const theirs = (await runCFirmware(day, "esp32c3")).energy.mAhPerDay;
    const plain = await modelled(false);
    assert.ok(broker.scans.length >= plain.cycles - 1, "every scan of the day was sent");
    assertAtMost(plain.mAh, Math.min(100, theirs / 2), "by default");
    const saver = await modelled(true);
    assertAtMost(saver.mAh, Math.min(9, theirs / 15), "with the saver");
    assert.ok(Math.abs(plain.mAh / MAH_A_DAY.plain - 1) < 0.15, "what set-up promises by default");
    assert.ok(Math.abs(saver.mAh / MAH_A_DAY.saver - 1) < 0.15, "what set-up promises with the saver");
    assertAtMost(saver.noticeSeconds, 300, "seconds to notice leaving");
    assertAtMost((await modelled(true, { motionPin: true })).mAh, 7, "with the pin");
  });

  test("with a network at hand, a move reaches the broker within five minutes, or at once with the pin", async () => {
    assertAtMost((await modelled(true, { hotspot: true })).arrivalSeconds, 300, "with the saver");
    assertAtMost(
      (await modelled(true, { hotspot: true, motionPin: true })).arrivalSeconds,
      10,
      "with the pin",
    );
  });

  for (const trouble of ["the broker is silent", "joins time out", "DHCP is silent"]) {
    test(`a day on which ${trouble} costs no more than one that works`, async () => {
      for (const [saver, changes] of [
        [false],
        [true],
        [true, { motionPin: true }],
        [true, { hotspot: true }],
      ]) {
        // In a place without noise, since one false move more or less outweighs the difference.
        const quiet = { ...changes, still: day.still.slice(0, 1) };
        const { mAh } = await modelled(saver, { ...quiet, trouble });
        assertAtMost(mAh, (await modelled(saver, quiet)).mAh, JSON.stringify([saver, changes]));
      }
    });
  }

  for (const trouble of ["open networks lead nowhere", "open networks do not answer"]) {
    test(`where ${trouble}, the saver keeps trying them and stays within 20 mAh`, async () => {
      const { mAh, radio } = await modelled(true, { trouble });
      assertAtMost(mAh, 20, trouble);
      assert.ok(radio.joins - (await modelled(true)).radio.joins >= 20, `${radio.joins} joins`);
    });
  }
}

test.run();
