import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { LegacyType, Status } from "../../protocol/host-calls.ts";
import { Flash } from "../flash/flash.ts";
import { LEGACY_TYPES, Nvs } from "../flash/nvs.ts";
import { PARTITION_BYTES, SECTOR_BYTES, Sectors } from "../flash/sectors.ts";
import { TEARS, tearWrite } from "../flash/tear.ts";

const blank = (bytes = PARTITION_BYTES) => new Sectors(Buffer.alloc(bytes, 0xff));
const near = (actual, expected, what) =>
  assert.ok(Math.abs(actual / expected - 1) <= 0.05, `${what}: ${actual}, expected ${expected}`);

function countThatFit(sizes) {
  const nvs = new Nvs(blank());
  let count = 0;
  while (sizes.every((size, n) => nvs.set("wl", `${n}-${count}`, Buffer.alloc(size, 1)) === Status.OK))
    count++;
  return count;
}

test("holds as many blobs as the real library, within 5%", () => {
  const measured = [
    [[96], 3175],
    [[431], 952],
    [[431, 24], 762],
    [[1024], 445],
    [[2048], 239],
    [[4000], 125],
  ];
  for (const [sizes, count] of measured) near(countThatFit(sizes), count, `blobs of ${sizes}`);
});

test("ESP32_Locator's ring of 500 scans costs 143 erases per 1,000, within 5%", () => {
  const sectors = blank();
  const nvs = new Nvs(sectors);
  const setCounter = (key, value) =>
    nvs.set("locator", key, Buffer.of(value, value >> 8), LEGACY_TYPES[LegacyType.U16]);
  const store = (from, to) => {
    for (let id = from; id < to; id++) {
      if (id >= 500) {
        nvs.erase("locator", `s${id - 500}`);
        setCounter("scan_head", id - 499);
      }
      assert.is(nvs.set("locator", `s${id}`, Buffer.alloc(431, id)), Status.OK);
      setCounter("scan_count", id + 1);
    }
  };
  store(0, 2000);
  const before = sectors.erases;
  store(2000, 7000);
  near((sectors.erases - before) / 5, 143, "erases");
});

test("a blob takes its data entries plus two, and erasing gives them back", () => {
  const nvs = new Nvs(blank());
  assert.is(nvs.freeEntries, 127 * 126);
  nvs.set("wl", "first", Buffer.alloc(0));
  const before = nvs.freeEntries;
  nvs.set("wl", "key", Buffer.alloc(65));
  assert.is(before - nvs.freeEntries, 5);
  nvs.erase("wl", "key");
  assert.is(nvs.freeEntries, before);
  assert.is(nvs.get("wl", "first").length, 0);
});

test("a refused write keeps the old value and takes no room", () => {
  const nvs = new Nvs(blank(3 * SECTOR_BYTES));
  nvs.set("wl", "key", Buffer.alloc(5000, 1));
  const before = nvs.freeEntries;
  assert.is(nvs.set("wl", "key", Buffer.alloc(5000, 2)), Status.NO_SPACE);
  assert.ok(nvs.get("wl", "key").equals(Buffer.alloc(5000, 1)));
  assert.is(nvs.freeEntries, before);
});

test("a torn write leaves its key old, new or lost as asked, and every other key alone", () => {
  const share = fc.integer({ min: 0, max: 999 }).map((n) => n / 1000);
  const operation = fc.record({
    key: fc.constantFrom("a", "b", "c", "d"),
    size: fc.option(fc.integer({ min: 0, max: 4500 }), { freq: 6 }),
    tear: fc.option(fc.constantFrom(...TEARS), { freq: 2 }),
    shares: fc.tuple(share, share),
  });
  const property = fc.property(fc.array(operation, { minLength: 40, maxLength: 60 }), (operations) => {
    const sectors = blank(10 * SECTOR_BYTES);
    const expected = new Map();
    let nvs = new Nvs(sectors);
    operations.forEach(({ key, size, tear, shares }, n) => {
      const value = size === null ? undefined : Buffer.alloc(size, n % 2 ? 0xff - (n >> 1) : n);
      const write = (store) => (value ? store.set("wl", key, value) : store.erase("wl", key));
      const unchanged = value && expected.get(key)?.equals(value);
      if (tear === null) {
        assert.is.not(write(nvs), Status.NO_SPACE);
      } else {
        const draws = [...shares];
        tearWrite(sectors, write, tear, () => draws.pop());
        nvs = new Nvs(sectors);
      }
      if (tear === null || tear === "new") expected.set(key, value);
      if (tear === "lost" && !unchanged) expected.delete(key);
      for (const name of "abcd") {
        assert.is(
          nvs.get("wl", name)?.toString("hex"),
          expected.get(name)?.toString("hex"),
          `${name} at ${n}`,
        );
      }
    });
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test("legacy entries keep their types and their own namespace", () => {
  const flash = new Flash();
  flash.setLegacy("scan_ivl", LegacyType.U16, 600);
  flash.setLegacy("wifi_ssid", LegacyType.STRING, "Home");
  flash.set("scan_ivl", Buffer.of(9));
  const nvs = new Nvs(new Sectors(flash.bytes));
  assert.equal([...nvs.get("locator", "scan_ivl", LEGACY_TYPES[LegacyType.U16])], [88, 2]);
  assert.is(nvs.get("locator", "scan_ivl", LEGACY_TYPES[LegacyType.U8]), undefined);
  assert.is(nvs.get("locator", "wifi_ssid", LEGACY_TYPES[LegacyType.STRING]).toString(), "Home");
  assert.equal(flash.keys(), ["scan_ivl"]);
  assert.equal(flash.legacyKeys(), ["scan_ivl", "wifi_ssid"]);
});

test("a store that does not mount is left untouched", () => {
  const flash = new Flash();
  flash.set("key", Buffer.of(1));
  flash.makeUnmountable();
  const before = Buffer.from(flash.bytes);
  assert.is(new Nvs(new Sectors(flash.bytes)).mounted, false);
  assert.ok(before.equals(flash.bytes));
});

test.run();
