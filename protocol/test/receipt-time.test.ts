import { test } from "uvu";
import * as assert from "uvu/assert";
import { decodeBatch, encodeBatch } from "../batch.ts";
import { dateOnReceipt } from "../receipt-time.ts";

const NOW = 1_767_225_600;
const aps = [{ ssid: "a", bssid: "10:00:00:00:00:01", rssi: -50, channel: 1, auth: "OPEN" }];
const scan = (id, timestamp = 0) => ({
  id,
  timestamp,
  ...(!timestamp && { time_valid: false }),
  moving: false,
  aps,
});
const batch = (clock, ...scans) =>
  decodeBatch(encodeBatch({ logId: 7, lost: 0, backlog: 0, reportSeconds: 60, clock, scans }));
const times = ({ scans }) => scans.map(({ timestamp, time_valid }) => time_valid ?? timestamp);

test("undated scans are dated back from the receipt, except those from before a loss of power", () => {
  const sent = batch({ now: 130, unsureFrom: 2, readings: [5, 125] }, scan(1), scan(2), scan(3));
  assert.equal(times(dateOnReceipt(sent, NOW)), [false, NOW - 125, NOW - 5]);
  assert.equal(times(dateOnReceipt(sent, 86_400)), [false, false, false], "the receiver has no time either");
});

test("a batch that waited in a queue is dated by the one before, unless the device has restarted", () => {
  const { mark } = dateOnReceipt(batch({ now: 100, unsureFrom: 1, readings: [100] }, scan(1)), NOW);
  const queued = (unsureFrom) => batch({ now: 200, unsureFrom, readings: [200] }, scan(2));
  assert.equal(times(dateOnReceipt(queued(1), NOW + 7200, mark)), [NOW + 102]);
  assert.equal(times(dateOnReceipt(queued(2), NOW + 7200, mark)), [NOW + 7200]);
});

test("the drift of a clock that was once set is spread over its scans, if drift can explain it", () => {
  const sent = batch(
    { now: NOW + 10_100, unsureFrom: 2, setAt: NOW },
    scan(1, NOW - 50),
    scan(2, NOW + 5050),
  );
  assert.equal(times(dateOnReceipt(sent, NOW + 10_000)), [NOW - 50, NOW + 5000]);
  assert.equal(times(dateOnReceipt(sent, NOW + 20_000)), [NOW - 50, NOW + 5050]);
});

test("a device that is sure of its clock, or of the first release, keeps its times", () => {
  for (const clock of [{ now: NOW }, undefined])
    assert.equal(times(dateOnReceipt(batch(clock, scan(1), scan(2, NOW)), NOW + 20)), [false, NOW]);
});

test("readings that make no sense date nothing in the future or before dates begin", () => {
  const sent = batch({ now: 0xffff_ffff, unsureFrom: 0, readings: [1, 2, 0, 0xffff_ffff] }, scan(1), scan(2));
  assert.equal(times(dateOnReceipt(sent, NOW)), [false, NOW]);
  assert.equal(times(dateOnReceipt(batch({ now: 1, unsureFrom: 0, readings: [999] }, scan(1)), NOW)), [NOW]);
  assert.equal(times(dateOnReceipt(batch({ now: NOW, unsureFrom: 0, setAt: NOW }, scan(1, NOW)), NOW)), [
    NOW,
  ]);
});

test.run();
