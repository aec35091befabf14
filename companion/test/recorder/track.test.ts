import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { StayFinder } from "../../core/timeline/track-legs.ts";
import { Thinner } from "../../features/recorder/track/thinner.ts";

const METRES_A_DEGREE = 111_195;
const at = (tst: number, north: number, east = 0) => ({
  tst,
  lat: north / METRES_A_DEGREE,
  lon: east / METRES_A_DEGREE,
  acc: 10,
});

function thin(points, count: number) {
  const thinner = new Thinner();
  for (const point of points) thinner.add(point);
  return thinner.finish(count);
}

/** One position a minute, each that many metres north. */
function split(norths: number[]) {
  const finder = new StayFinder();
  norths.forEach((north, minute) => finder.add(at(minute * 60, north)));
  return finder.finish();
}
const still = (north: number, minutes: number) =>
  Array.from({ length: minutes }, (_, n) => north + (n % 2 ? 20 : -20));

test("thinning keeps the ends, the order and as many points as were asked for", () => {
  const walk = fc.array(fc.tuple(fc.nat(5), fc.nat(5)), { minLength: 1, maxLength: 300, size: "max" });
  const property = fc.property(walk, fc.integer({ min: 2, max: 50 }), (places, count) => {
    const times = thin(
      places.map(([north, east], tst) => at(tst, north, east)),
      count,
    ).map(({ tst }) => tst);
    assert.equal(
      [times.length, times[0], times.at(-1)],
      [Math.min(count, places.length), 0, places.length - 1],
    );
    assert.equal(
      times,
      times.toSorted((a, b) => a - b),
    );
  });
  fc.assert(property, { seed: 1 });
});

test("one short errand shows in a long time at home", () => {
  const points = Array.from({ length: 100_000 }, (_, n) =>
    at(n, ((n * 7919) % 31) + Math.max(0, 3000 - 500 * Math.abs(n - 777)), (n * 104_729) % 29),
  );
  assert.ok(thin(points, 20).some(({ tst }) => tst === 777));
});

test("a day splits into stays and the trip between them", () => {
  const { stays, trips } = split([...still(0, 30), 500, 1000, 1000, 1500, ...still(2000, 10)]);
  assert.equal(
    stays.map(({ from, to, lat, count }) => [
      from / 60,
      to / 60,
      Math.round(lat * METRES_A_DEGREE) + 0,
      count,
    ]),
    [
      [0, 29, 0, 30],
      [34, 43, 2000, 10],
    ],
  );
  assert.equal(trips, [{ from: 29 * 60, to: 34 * 60, metres: 2000, count: 4 }]);
});

test("a stray position does not end a stay, and a walk round the block does", () => {
  const stray = split([...still(0, 10), 900, ...still(0, 10)]);
  assert.equal([stray.stays.map(({ count }) => count), stray.trips], [[21], []]);
  const walk = split([...still(0, 10), 200, 400, 600, 800, 600, 400, 200, ...still(0, 10)]);
  assert.equal([walk.stays.length, walk.trips.map(({ metres }) => metres)], [2, [1600]]);
});

test("a range may hold only a trip, one point or nothing", () => {
  assert.equal(split([0, 500, 1000]), { stays: [], trips: [{ from: 0, to: 120, metres: 1000, count: 3 }] });
  for (const few of [[0], []]) assert.equal(split(few), { stays: [], trips: [] });
});

test("a stay on the date line stays there", () => {
  const finder = new StayFinder();
  for (let n = 0; n < 10; n++)
    finder.add({ tst: n * 60, lat: -16.8, lon: n % 2 ? 179.9999 : -179.9999, acc: null });
  assert.ok(Math.abs(finder.finish().stays[0].lon) > 179.999);
});

test.run();
