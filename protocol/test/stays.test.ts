import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { dataset, hasDatasets } from "../../test/support/datasets.ts";
import { metresBetween } from "../distance.ts";
import { fingerprintOf, groupSpots, recurringPlaces, similarity, splitSpots, typicalScan } from "../stays.ts";

/** One scan a minute. Each word is a scan, and each of its letters an access point. */
const scans = (text, start = 1_700_000_000) =>
  text.split(" ").map((word, n) => ({
    word,
    timestamp: start && start + n * 60,
    aps: [...word].map((bssid) => ({ bssid, rssi: -60 })),
  }));
const legs = (text, start) =>
  groupSpots(splitSpots(scans(text, start))).map((leg) => `${leg.kind} ${leg.scans.length}`);

test("strong signals count for more than weak ones", () => {
  const print = (...levels) => fingerprintOf(levels.map((rssi, n) => ({ bssid: String(n), rssi })));
  assert.is(similarity(print(-40, -90), print(-40)), 3600 / 3700);
  assert.is(similarity(print(-110), print(-110)), 1);
  assert.is(similarity(print(), print()), 0);
});

test("stops of under five minutes form a trip between stays", () => {
  const day = "ab ab ab ab ab ab cd ef ef gh xy xy xy xy xy xy";
  assert.equal(legs(day), ["stay 6", "trip 4", "stay 6"]);
  assert.equal(legs(day, 0), ["stay 6", "trip 4", "stay 6"]);
  assert.equal(legs("ab ab"), ["stay 2"]);
});

test("one odd scan does not end a stay, and does not stand for it", () => {
  const spots = splitSpots(scans("ab abc abc xy abc abc"));
  assert.is(spots.length, 1);
  assert.is(typicalScan(spots[0]).word, "abc");
});

test("a place recurs when it is stayed at twice", () => {
  const spots = splitSpots(scans("ab ab cd cd ef ef abz abz cd cd ab ab"));
  const visits = recurringPlaces(spots).map((place) => place.map((spot) => spot.scans[0].word));
  assert.equal(visits, [
    ["ab", "abz", "ab"],
    ["cd", "cd"],
  ]);
});

test("grouping keeps every scan once and in order", () => {
  const words = fc.array(fc.stringMatching(/^[a-f]{0,4}$/), { minLength: 1, maxLength: 40 });
  const keepsAll = (list) => {
    const all = scans(list.join(" "));
    assert.equal(
      groupSpots(splitSpots(all)).flatMap((leg) => leg.scans),
      all,
    );
  };
  fc.assert(fc.property(words, keepsAll), { seed: 1 });
});

if (hasDatasets()) {
  test("fixed monitors move in under 1% of their scans", () => {
    for (let n = 1; n <= 7; n++) {
      const still = dataset(`office-still-${n}`);
      assert.ok(splitSpots(still).length - 1 < still.length / 100, `office-still-${n}`);
    }
  });

  test("a stay does not follow a slow walk", () => {
    for (const { scans: heard } of splitSpots(dataset("office-stopgo"))) {
      assert.ok(heard.every((scan) => metresBetween(scan.location, heard[0].location) < 40));
    }
  });
}

test.run();
