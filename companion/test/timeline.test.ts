import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { scratchFolder, until } from "../../test/support/process.ts";
import { nowSeconds } from "../core/base/time.ts";
import { openCompanion } from "../core/open.ts";
import { scansAfter } from "../core/store/scan-rows.ts";
import { addScans } from "../core/store/scans.ts";
import { inOrder } from "../core/timeline/history.ts";
import { FEATURES } from "../features/index.ts";
import { batch } from "./samples.ts";
import { startTestCompanion } from "./support.ts";
import { CENTRE, circle, location, offset, scanAt, watch, writeZones } from "./zones/support.ts";

const HOUR = 3600;
const BIKE = "user=mira&device=bike";
let companion, mqtt, now;

async function start(options = {}) {
  const { data = scratchFolder() } = options;
  writeZones(data, "mira", [circle("home")]);
  companion = await startTestCompanion({ ...options, data });
  mqtt = await watch(companion, undefined, ["ownzone/#", "owntracks/#", "wifi-locator/#"]);
  now = nowSeconds();
}
test.after.each(() => companion?.stop());

/** Places lie 400 m apart, and the first is home. */
function scan(id, place, ago, fields = {}) {
  const [lng, lat] = offset(400 * place).map((degrees) => +degrees.toFixed(6));
  return scanAt(place, now - ago, { id, moving: false, location: { lat, lng, accuracy: 20 }, ...fields });
}
const log = (scans, more) => companion.send("locator/mira/bike/log", batch(scans, more));
const stored = () => companion.json(`/api/0/scans?${BIKE}`);
const track = async () => (await companion.json(`/api/0/locations?${BIKE}&from=2001-01&to=2100-01`)).data;
const untilAt = ({ id, location }) =>
  until(
    `scan ${id} to be published`,
    () => JSON.parse(mqtt.on("owntracks/mira/bike").at(-1)).lon === location.lng,
  );
const untilAlarm = (device) => mqtt.until(`wifi-locator/mira/${device}/moving/trigger`, "started_moving");

async function untilCrossings(expected) {
  const crossings = async () =>
    (await companion.json(`/api/0/zones/crossings?${BIKE}`)).map(
      ({ tst, event, zone }) => `${now - tst} ${event} ${zone}`,
    );
  await until("crossings", async () => String(await crossings()) === String(expected), 20_000).catch(
    () => {},
  );
  assert.equal(await crossings(), expected);
}

async function withClockAhead(seconds, work) {
  const real = Date.now;
  Date.now = () => real() + 1000 * seconds;
  await work().finally(() => (Date.now = real));
}

for (const topic of ["log", "last"]) {
  test(`on ${topic}, a scan from two hours ahead freezes neither position nor zones nor alarm, across a restart`, async () => {
    await start();
    const scans = [scan(1, 0, 300), scan(2, 0, -2 * HOUR), scan(3, 1, 180), scan(4, 2, 120)];
    for (const each of scans) {
      if (each.id === 3) await companion.stop().then(() => start({ data: companion.data }));
      await (topic === "log" ? log([each]) : companion.send("locator/mira/bike/last", each));
      await until("its position", async () => (await track()).length === each.id);
      await untilAt(each);
    }
    await mqtt.until("ownzone/mira/current", "");
    await untilAlarm("bike");
    assert.equal(await stored(), scans);
    assert.equal(
      (await track()).map(({ tst }) => tst - scans[2].timestamp).sort((a, b) => a - b),
      [-120, -1, 0, 60],
    );
  });
}

test("a tracker that was wiped goes on, although its ids start again", async () => {
  await start();
  await log([7, 8, 9].map((id) => scan(id, 0, 900 - id)));
  await mqtt.until("ownzone/mira/current", "home");
  const scans = [scan(1, 1, 0, { timestamp: 0, time_valid: false }), scan(2, 2, 60)];
  await log(scans, { logId: 8 });
  await untilAt(scans[1]);
  await mqtt.until("ownzone/mira/current", "");
  assert.equal(
    (await stored()).map(({ id }) => id),
    [7, 8, 9, 1, 2],
  );
});

test("a phone whose clock is ahead, once or always, is followed by its arrivals", async () => {
  await start();
  const report = async (east, tst, zone) => {
    await companion.send("owntracks/mira/phone", location(offset(east), { tst }));
    await mqtt.until("ownzone/mira/current", zone);
    assert.is((await companion.json("/api/0/last"))[0].tst, tst);
  };
  await report(0, now + 2 * HOUR, "home");
  await until("Home Assistant", () => mqtt.on("wifi-locator/mira/phone/position").length);
  await report(900, now - 5, "");
  await untilAlarm("phone");
  await report(0, now + 9 * HOUR, "home");
  await report(900, now + HOUR, "");
  await until("the transitions", () => mqtt.events("mira/phone").length === 4);
  assert.ok(mqtt.events("mira/phone").every(({ tst }) => tst <= nowSeconds()));
});

test("a backlog that comes after its last gets its crossings and its stays, and announces nothing", async () => {
  await start();
  const places = [0, 0, 0, 1, 2, 2, 2, 1, 0, 0, 0];
  const scans = places.map((place, id) => scan(id, place, 600 * (10 - id)));
  await log(scans.slice(0, 2));
  await until("the first", async () => (await track()).length === 2);
  const stay = { name: "shed", device: "bike", from: now - 6000, to: now - 5400 };
  const headers = { "content-type": "application/json" };
  await companion.json("/api/0/zones/fingerprint?user=mira", {
    method: "POST",
    headers,
    body: JSON.stringify(stay),
  });
  await companion.send("locator/mira/bike/last", scans[10]);
  await until("its position", async () => (await track()).length === 3);
  await until("the arrival", () => mqtt.events("mira/bike").length === 2);
  await log(scans.slice(2, 6), { backlog: 5 });
  await until("half of it", async () => (await track()).length === 7);
  await log(scans.slice(6));
  await untilCrossings(["4200 leave shed", "4200 leave home", "1200 enter shed", "1200 enter home"]);
  assert.equal(mqtt.told("mira/bike").sort(), ["enter home", "enter shed"]);
  assert.equal(
    (await companion.json(`/api/0/stays?${BIKE}`)).map(
      ({ kind, from, to }) => `${kind} ${now - from} ${now - to}`,
    ),
    ["stay 6000 4800", "trip 4200 4200", "stay 3600 2400", "trip 1800 1800", "stay 1200 0"],
  );
});

test("each device's newest scan is located before anyone's backlog", async () => {
  await start({ features: [] });
  await companion.send(
    "locator/mira/bike/all",
    Array.from({ length: 400 }, (_, id) => scan(id, 0, 400 - id)),
  );
  await companion.send("locator/tomas/cart/all", [scan(1, 3, 60), scan(2, 4, 0)]);
  const newest = [now - 1, now];
  await companion.stop().then(() => start({ data: companion.data }));
  const positions = () => companion.store.db.selectFrom("records").select("tst").orderBy("id").execute();
  await until("all positions", async () => (await positions()).length === 402);
  assert.equal(
    (await positions()).slice(0, 2).map(({ tst }) => tst),
    newest,
  );
});

test("a tracker without a clock is dated by its arrival, until it sends the true time", async () => {
  await start();
  const undated = (id) => scan(id, id, 0, { timestamp: 0, time_valid: false });
  const send = (id, ticks) =>
    log([undated(id)], { clock: { now: ticks, unsureFrom: 1, readings: [ticks - 100] } });
  await send(1, 1000);
  const [{ timestamp: first }] = await stored();
  assert.ok(first >= now - 100 && first <= nowSeconds() - 100);
  // The second has waited an hour at a broker while the companion was stopped.
  await companion.stop().then(() => start({ data: companion.data }));
  await withClockAhead(HOUR, () => send(2, 1050).then(() => send(1, 1400)));
  assert.equal(
    (await stored()).map(({ timestamp }) => timestamp - first),
    [0, 51],
  );

  const corrected = scan(1, 1, 0, { timestamp: first - 30 });
  await log([corrected]);
  await companion.send("locator/mira/bike/last", { ...corrected, timestamp: first });
  assert.equal(
    (await stored()).map(({ timestamp }) => timestamp - first),
    [-30, 51],
  );
  await until(
    "its position to follow",
    async () => String((await track()).map(({ tst }) => tst - first).sort()) === "-30,51",
  );
});

test("a clock that has jumped deletes nothing and says so, until a device agrees with it", async () => {
  const settings = { retentionDays: 30 };
  await start({ settings });
  await log([scan(1, 0, 60)]);
  await companion.stop();
  const warnings = [];
  const listener = { name: "listener", start: ({ log }) => void (log.warn = (text) => warnings.push(text)) };
  const options = { data: companion.data, settings, features: [listener, ...FEATURES] };
  const late = scan(2, 0, 30);
  await withClockAhead(3650 * 24 * HOUR, async () => {
    for (const starts of [1, 2]) {
      await start(options);
      await until("the warning", () => warnings.length === starts);
      await log([late]);
      assert.is((await stored()).length, 2);
      await companion.stop();
    }
    assert.match(warnings[0], "the clock has jumped");
    await start(options);
    await companion.send("owntracks/mira/phone", location(CENTRE));
    await until("retention", async () => (await stored()).length === 0);
  });
});

test("a companion's clock that was behind or ahead spoils no later scan's time", async () => {
  const { store, close } = await openCompanion({ data: scratchFolder() }, []);
  const YEAR = 8760 * HOUR;
  const put = (device, scans, logId = 7) =>
    store.write((tx) => addScans(tx, { user: "mira", device }, scans, logId));
  const ages = async (name) =>
    (await scansAfter(store.db, 0, 100))
      .filter(({ device }) => device === name)
      .map(({ sortTime }) => now - sortTime);
  now = nowSeconds();
  await put("behind", [scan(1, 0, 120)]);
  await withClockAhead(-YEAR, () => put("behind", [scan(2, 0, 60)]));
  assert.equal(await ages("behind"), [120, 60]);

  const datedOnReceipt = Array.from({ length: 20 }, (_, id) => scan(id, 0, 20 - id - YEAR));
  await withClockAhead(YEAR, () => put("ahead", datedOnReceipt));
  await put("ahead", [scan(20, 0, 60)]);
  assert.ok((await ages("ahead")).includes(60));

  const wrong = scan(1, 0, -2 * HOUR);
  await put("upgraded", [{ ...wrong, location: undefined }, scan(2, 0, 60)]);
  await put("upgraded", [wrong], null);
  assert.equal(await ages("upgraded"), [60, 61]);
  await close();
});

test("in any order of delivery, a few wrong times leave the log's order and the other times as they are", async () => {
  const { store, close } = await openCompanion({ data: scratchFolder() }, []);
  const wrong = fc.constantFrom(-1e8, -2 * HOUR, 2 * HOUR, 1e8);
  const orders = fc.shuffledSubarray([0, 1, 2, 3, 4, 5, 6, 7], { minLength: 8 });
  let [devices, seq] = [0, 0];
  now = nowSeconds();
  const property = fc.asyncProperty(
    fc.array(fc.tuple(fc.nat(1), wrong), { minLength: 4, maxLength: 4 }),
    orders,
    async (faults, order) => {
      const name = { user: "mira", device: `d${++devices}` };
      const errors = new Map(faults.map(([shift, error], n) => [4 + 10 * n + shift, error]));
      const trueTime = (id) => now - 5 * HOUR + 60 * id;
      const scans = Array.from({ length: 40 }, (_, id) =>
        scanAt(0, trueTime(id) + (errors.get(id) ?? 0), { id }),
      );
      for (const n of order) await store.write((tx) => addScans(tx, name, scans.slice(5 * n, 5 * n + 5), 7));
      const rows = await scansAfter(store.db, seq, 100);
      seq = rows.at(-1).seq;
      assert.equal(
        inOrder(rows).map(({ scan }) => scan),
        scans,
      );
      for (const { scan, sortTime } of rows)
        assert.ok(Math.abs(sortTime - trueTime(scan.id)) <= (errors.has(scan.id) ? 60 : 0));
    },
  );
  await fc.assert(property, { seed: 4, numRuns: 100 }).finally(close);
});

test.run();
