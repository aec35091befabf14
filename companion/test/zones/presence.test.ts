import { test } from "uvu";
import * as assert from "uvu/assert";
import { blend, fingerprintOf } from "../../../protocol/stays.ts";
import { dataset, hasDatasets } from "../../../test/support/datasets.ts";
import { weighFix, weighScan } from "../../core/timeline/presence.ts";
import { gaussian } from "./support.ts";

/** Whether the device is inside after each fix, which is a depth and an accuracy. */
function follow(fixes) {
  let held;
  return fixes.map(([depth, accuracy]) => (held = weighFix(held, depth, accuracy, 10)).inside);
}

const events = (insides) => insides.filter((inside, n) => inside !== (insides[n - 1] ?? false)).length;

test("days on a boundary, and at any distance from it, give at most two events each", () => {
  for (const accuracy of [5, 20, 60, 200]) {
    for (let seed = 1; seed <= 100; seed++) {
      const noise = gaussian(seed);
      // An accuracy is the radius that holds 68% of fixes, which is 1.5 standard deviations.
      for (const depth of [0, accuracy * (seed / 25 - 3)]) {
        const day = Array.from({ length: 1440 }, () => [depth + (accuracy / 1.5) * noise(), accuracy]);
        assert.ok(events(follow(day)) <= 2, `seed ${seed}, accuracy ${accuracy}, depth ${depth}`);
      }
    }
  }
});

test("fixes that scatter three times as much as they claim give few more", () => {
  const counts = Array.from({ length: 100 }, (_, seed) => {
    const noise = gaussian(seed + 1);
    return events(follow(Array.from({ length: 1440 }, () => [20 * noise(), 10])));
  });
  assert.ok(counts.filter((count) => count <= 2).length >= 67 && Math.max(...counts) <= 5, String(counts));
});

test("a steady walk crosses within five accuracies of the boundary", () => {
  for (const step of [2, 15, 40]) {
    const depths = Array.from({ length: 2000 / step }, (_, n) => 500 - Math.abs(1000 - n * step));
    const insides = follow(depths.map((depth) => [depth, 10]));
    assert.equal(
      depths.filter((depth, n) => Math.abs(depth) > 50 && insides[n] !== depth > 0),
      [],
    );
  }
});

test("one clear fix crosses, and a vague one does not", () => {
  assert.equal(
    follow([
      [-500, 20],
      [60, 20],
      [-60, 20],
    ]),
    [false, true, false],
  );
  assert.equal(
    follow([
      [80, 10],
      [-300, 200],
      [80, 10],
    ]),
    [true, true, true],
  );
  assert.equal(
    follow([
      [-200, 10],
      [50, 200],
    ]),
    [false, false],
  );
});

test("a device that settles just outside leaves after a few fixes", () => {
  const insides = follow([...Array(50).fill([20, 20]), ...Array(20).fill([-60, 20])]);
  assert.equal([insides[52], insides.at(-1)], [true, false]);
});

if (hasDatasets()) {
  test("a recorded device that lies still stays in its WiFi zone, and a walk elsewhere never enters it", () => {
    const elsewhere = dataset("mall-walk");
    for (let n = 1; n <= 7; n++) {
      const prints = dataset(`office-still-${n}`).map(({ aps }) => fingerprintOf(aps));
      const zone = prints.slice(0, 30).reduce((average, print) => blend(average, print), undefined).print;
      let held;
      assert.is(
        events(prints.map((print) => (held = weighScan(held, zone, print)).inside)),
        1,
        `office-still-${n}`,
      );
      assert.not(elsewhere.some(({ aps }) => weighScan(undefined, zone, fingerprintOf(aps)).inside));
    }
  });
}

test.run();
