import { test } from "uvu";
import * as assert from "uvu/assert";
import { dataset, hasDatasets } from "../../../test/support/datasets.ts";
import { Motion } from "../../core/timeline/motion.ts";
import { offset, scanAt } from "../zones/support.ts";

/** The places in the list at which the device set off. */
function starts(scans) {
  const motion = new Motion();
  return scans.flatMap((scan, index) => (motion.hear(scan) ? [index] : []));
}

test("a trip starts once, and again after a rest", () => {
  const places = [0, 0, 1, 2, 2, 3, 3, 3, 3, 4];
  assert.equal(starts(places.map((place, n) => scanAt(place, 1e9 + 60 * n))), [2, 9]);
});

test("faint scans of other networks are a start only if three come in a row", () => {
  const odd = { ...scanAt(0, 1e9), aps: scanAt(1, 0).aps.map((ap) => ({ ...ap, rssi: -80 })), moving: true };
  const still = scanAt(0, 1e9);
  assert.equal(starts([still, odd, odd, still, odd, odd, odd]), [6]);
});

test("a phone moves when it is beyond both accuracies", () => {
  const motion = new Motion();
  const setOff = [0, 80, -80, 300, 600].map((east, n) => {
    const [lng, lat] = offset(east);
    return motion.locate({ lat, lng, accuracy: 20 }, 1e9 + 60 * n);
  });
  assert.equal(setOff, [false, false, false, true, false]);
});

if (hasDatasets()) {
  test("recorded devices that lie still never set off, and a walker does", () => {
    assert.equal(
      [1, 2, 3, 4, 5, 6, 7].flatMap((n) => starts(dataset(`office-still-${n}`))),
      [],
    );
    assert.ok(starts(dataset("mall-walk")).length > 0);
  });
}

test.run();
