import fc from "fast-check";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { hasPostgres, startPostgres } from "../../test/support/postgres.ts";
import { scratchFolder } from "../../test/support/process.ts";
import { Metrics } from "../core/base/metrics.ts";
import { Ingest } from "../core/ingest/ingest.ts";
import { openCompanion } from "../core/open.ts";
import { findDevice, updateDevice } from "../core/store/devices.ts";
import { addRecords, recordsAfter } from "../core/store/records.ts";
import { deleteBefore, deleteDevice, deleteRecords } from "../core/store/removal.ts";
import { scanPages, scansAfter } from "../core/store/scan-rows.ts";
import { addScans } from "../core/store/scans.ts";
import { ServerClock } from "../core/timeline/server-clock.ts";
import { point, refusal, scan, START, undated } from "./samples.ts";

function storeTests(title, startServer) {
  const test = suite(title);
  let server, open, store, name;
  let devices = 0;
  const cleaned = [];
  const cleanup = {
    device: (_tx, { device }) => cleaned.push(device),
    records: (_tx, _device, deleted) => cleaned.push(deleted.map((row) => row.tst)),
  };
  const place = async () => ({
    data: scratchFolder(),
    db: await server?.createDatabase(),
    settings: { logLevel: "silent" },
  });

  test.before(async () => {
    server = await startServer?.();
    open = await openCompanion(await place(), [{ name: "probe", cleanup, start() {} }]);
    store = open.store;
  });
  test.before.each(() => void (name = { user: "mira", device: `d${++devices}` }));
  test.after(async () => {
    await open.close();
    await server?.stop();
  });

  const put = (scans, logId?) => store.write((tx) => addScans(tx, name, scans, logId));
  const record = (messages, more = {}) =>
    store.write((tx) =>
      addRecords(
        tx,
        messages.map((message) => ({ ...name, message, ...more })),
      ),
    );
  const history = async () =>
    (await recordsAfter(store.db, 0, 1e6)).filter((row) => row.device === name.device);
  async function scans(range = {}) {
    const found = [];
    for await (const page of scanPages(store.db, (await findDevice(store.db, name)).id, range))
      found.push(...page);
    return found;
  }
  async function latest() {
    const { id } = await findDevice(store.db, name);
    const row = await store.db
      .selectFrom("latest")
      .selectAll()
      .where("device_id", "=", id)
      .executeTakeFirst();
    return row && JSON.parse(row.payload);
  }

  test("scans come back oldest first across pages, and a range is exclusive", async () => {
    const all = Array.from({ length: 1200 }, (_, n) => scan(n));
    assert.equal(await put(all.slice(700)), { added: 500, upgraded: 0 });
    assert.equal(await put(all, 7), { added: 700, upgraded: 0 });
    assert.equal(await scans(), all);
    assert.equal(await scans({ from: START + 60, to: START + 240 }), all.slice(2, 4));
  });

  test("an id that restarts or wraps is a new scan, in a log with the same id if it heard something else", async () => {
    const later = scan(1, { timestamp: START + 4e6 });
    const elsewhere = { ...scan(2), id: 1, timestamp: scan(1).timestamp };
    for (const each of [scan(1), later, elsewhere, later]) await put([each, each], each === later ? null : 7);
    await put([scan(1, { timestamp: START + 90 })], 8);
    assert.equal(await scans(), [scan(1), elsewhere, scan(1, { timestamp: START + 90 }), later]);
  });

  test("a scan that comes again with another time is stored once: in its log however far off, else within weeks", async () => {
    const correct = (some, logId) =>
      store.write((tx) => addScans(tx, name, some, logId, { corrects: () => true }));
    await put([scan(1, { timestamp: START - 3e7 }), scan(2)], 7);
    await put([scan(3), scan(4, { timestamp: 4e9 })]);
    assert.equal(await correct([scan(1)], 7), { added: 0, upgraded: 1 });
    assert.equal(await correct([scan(4)], null), { added: 0, upgraded: 1 });
    const drifted = [2, 3].map((id) => scan(id, { timestamp: scan(id).timestamp + 7 }));
    assert.equal(await put(drifted), { added: 0, upgraded: 0 });
    assert.equal(
      await scans(),
      [1, 2, 3, 4].map((id) => scan(id)),
    );
  });

  test("a scan gains a date, moving and a location instead of doubling, and is followed again", async () => {
    const location = { lat: 1.5, lng: 2.5, accuracy: 20 };
    await put([{ ...undated(5), moving: undefined }]);
    const [first] = (await scansAfter(store.db, 0, 1e6)).slice(-1);
    assert.equal(await put([scan(5)], 7), { added: 0, upgraded: 1 });
    assert.equal(await put([{ ...undated(5), location }]), { added: 0, upgraded: 1 });
    assert.equal(await put([undated(5), scan(5)], 7), { added: 0, upgraded: 0 });
    assert.equal(await scans(), [scan(5, { location })]);
    assert.equal(
      (await scansAfter(store.db, first.seq, 10)).map(({ id }) => id),
      [first.id],
    );
  });

  test("a location from Google is not put back on a scan after 30 days", async () => {
    const old = scan(1, { timestamp: 1.6e9 });
    await put([old]);
    await put([{ ...old, location: { lat: 1, lng: 2, accuracy: 3 }, location_source: "google" }]);
    assert.equal(await scans(), [old]);
  });

  test("undated scans keep their place in the log, differ by log, and are in no range", async () => {
    await put([undated(1), scan(2)], 7);
    await put([undated(3), undated(4), scan(5)], 7);
    await put([undated(1)], 8);
    assert.equal(await scans(), [undated(1), scan(2), undated(3), undated(4), scan(5), undated(1)]);
    assert.equal(await scans({ from: 0 }), [scan(2), scan(5)]);
  });

  test("any order and repetition of deliveries stores each scan once", async () => {
    const delivery = fc.record({
      ids: fc.array(fc.integer({ min: 1, max: 8 }), { minLength: 1, maxLength: 6 }),
      dated: fc.boolean(),
      logId: fc.constantFrom(null, 7),
    });
    const all = Array.from({ length: 8 }, (_, n) => scan(n + 1));
    const property = fc.asyncProperty(fc.array(delivery, { maxLength: 5 }), async (deliveries) => {
      name = { user: "mira", device: `d${++devices}` };
      for (const { ids, dated, logId } of deliveries)
        await put(
          ids.map((id) => (dated ? scan(id) : undated(id))),
          logId,
        );
      await put(all, 7);
      assert.equal(await scans(), all);
    });
    await fc.assert(property, { seed: 1, numRuns: 25 });
  });

  test("records keep arrival order and duplicates, but not a redelivery", async () => {
    const lwt = { _type: "lwt", tst: 5 };
    await record([point(20), point(10), point(20), lwt]);
    await record([point(10), lwt, point(30), point(30)], { unlessPresent: true });
    assert.equal(
      (await history()).map((row) => row.message),
      [point(20), point(10), point(20), lwt, point(30)],
    );
  });

  test("the latest point moves only on a newer time, and not for one without a time", async () => {
    await record([point(undefined, { acc: 1 })]);
    assert.is((await latest()).acc, 1);
    const events = await record([point(20), point(20, { acc: 2 }), point(10)]);
    assert.equal(
      events.map((event) => event.latest),
      [true, false, false],
    );
    await record([point(undefined), point(15), { ...point(99), _type: "transition" }]);
    assert.equal(await latest(), point(20));
  });

  test("a point from a clock that is years ahead does not stay the latest", async () => {
    const future = point(0, { tst: 4_000_000_000 });
    await record([future]);
    await record([point(undefined)]);
    assert.equal(await latest(), future);
    await record([point(20)]);
    assert.equal(await latest(), point(20));
  });

  test("a scan's position is replaced, also as the latest", async () => {
    await record([point(10)]);
    await record([point(20)], { scanId: 900, source: "google" });
    await record([point(20, { lat: 1 })], { scanId: 900, source: "pin" });
    assert.equal(
      (await history()).map((row) => row.source),
      ["device", "pin"],
    );
    assert.is((await latest()).lat, 1);
  });

  test("deleting points repairs the latest, tells features, and never frees an id", async () => {
    const [first, second] = await record([point(10), point(20)]);
    const device = await findDevice(store.db, name);
    assert.is(await store.write((tx) => deleteRecords(tx, { ...device, id: -1 }, [second.id])), 0);
    await store.write((tx) => deleteRecords(tx, device, [second.id]));
    assert.equal([await latest(), cleaned.at(-1)], [point(10), [20]]);
    await store.write((tx) => deleteRecords(tx, device, [first.id]));
    assert.is(await latest(), undefined);
    assert.ok((await record([point(5)]))[0].id > second.id);
  });

  test("deleting a device leaves nothing of it, and the others whole", async () => {
    const count = async () =>
      Promise.all(
        ["records", "scans", "latest"].map(
          async (t) => (await store.db.selectFrom(t).selectAll().execute()).length,
        ),
      );
    const before = await count();
    await record(Array.from({ length: 2100 }, (_, n) => point(n + 1)));
    await put([scan(1), undated(2)]);
    assert.equal([await deleteDevice(store, name), await deleteDevice(store, name)], [true, false]);
    assert.equal([await count(), cleaned.at(-1)], [before, name.device]);
  });

  test("a failed transaction stores nothing and sends no event", async () => {
    let heard = 0;
    const stop = open.events.on("device", () => heard++);
    const failing = store.write(async (tx) => {
      await updateDevice(tx, name, { card: "{}" });
      throw new Error("on purpose");
    });
    assert.is(await refusal(failing), "on purpose");
    assert.equal([await findDevice(store.db, name), heard], [undefined, 0]);
    stop();
  });

  test("no message, however odd, makes a commit fail", async () => {
    const clock = await ServerClock.open(store.db);
    const ingest = new Ingest({ ...open, clock, metrics: new Metrics() }, "origin");
    const text = fc.string({ unit: fc.constantFrom("\0", "\ud800", "'", "%", "é", "a", "1") });
    const odd = fc.oneof(
      text,
      fc.double(),
      fc.constantFrom(1, 1.5, 5e-324, 1e300, "7", null),
      fc.jsonValue({ maxDepth: 1 }),
    );
    const kind = fc.oneof(
      fc.constantFrom("location", "transition", "card", "waypoints", "lwt", "encrypted"),
      text,
    );
    const near = fc.oneof(fc.double({ min: -90, max: 90 }), odd);
    const message = fc.record({ _type: kind, lat: near, lon: near, tst: near, acc: odd, name: odd });
    const payload = fc.oneof(
      message.map((value) => Buffer.from(JSON.stringify(value))),
      fc.uint8Array().map(Buffer.from),
    );
    const topic = fc.oneof(
      fc.constantFrom("owntracks/u/d", "locator/u/d/log", "locator/all"),
      text.map((t) => `owntracks/u/${t}/${t}`),
    );
    const deliveries = fc.array(fc.record({ topic, payload, redelivered: fc.boolean() }), {
      minLength: 20,
      maxLength: 20,
    });
    const property = fc.asyncProperty(
      deliveries,
      async (all) => void (await Promise.all(all.map((d) => ingest.accept(d).committed))),
    );
    await fc.assert(property, { seed: 2, numRuns: 25 });
    assert.ok((await recordsAfter(store.db, 0, 1e6)).some((row) => row.user === "u"));
  });

  test("retention deletes what is older, and dates an undated scan by its arrival", async () => {
    await record([point(START - 1), point(START + 90)]);
    await put([undated(0), scan(1), scan(2)]);
    await deleteBefore(store, START + 90);
    assert.equal(
      [(await history()).length, await scans(), await latest()],
      [1, [undated(0), scan(2)], point(START + 90)],
    );
    await deleteBefore(store, START + 91);
    assert.is(await latest(), undefined);
  });

  test("migrations run once, whole or not at all, and a newer database is refused", async () => {
    const where = await place();
    const table = (title) => (db) => db.schema.createTable(title).addColumn("n", "integer").execute();
    const openWith = async (...migrations) =>
      (await openCompanion(where, [{ name: "probe", migrations, start() {} }])).close();
    await openWith(table("a"));
    assert.match(await refusal(openWith(table("a"), table("b"), table("a"))), /already exists/);
    await openWith(table("a"), table("b"));
    assert.match(await refusal(openWith(table("a"))), /newer release: its probe tables have version 2/);
  });

  test.run();
}

storeTests("SQLite", undefined);
if (hasPostgres()) storeTests("PostgreSQL", startPostgres);
