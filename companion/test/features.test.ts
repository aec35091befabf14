import { once } from "node:events";
import { setTimeout as delay } from "node:timers/promises";
import { sql } from "kysely";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { z } from "zod";
import { scratchFolder, until } from "../../test/support/process.ts";
import { addUser } from "../core/access/users.ts";
import { nowSeconds } from "../core/base/time.ts";
import { defineFeature } from "../core/feature.ts";
import { openCompanion } from "../core/open.ts";
import { recordsAfter } from "../core/store/records.ts";
import { addScans } from "../core/store/scans.ts";
import { FEATURES } from "../features/index.ts";
import { point, refusal, scan } from "./samples.ts";
import { startTestCompanion } from "./support.ts";
import { circle, location, offset, scanAt, watch, writeZones } from "./zones/support.ts";

const start = (features, more = {}) => startTestCompanion({ logLevel: "silent", features, ...more });

test("a feature gets its settings and routes, and its throwing listener harms nothing", async () => {
  const heard = [];
  const feature = defineFeature({
    name: "probe",
    config: z.object({ greeting: z.string() }),
    start({ http, events, onPub }, { greeting }) {
      http.get("/greeting", () => ({ greeting }));
      events.on("records", () => Promise.reject(new Error("later")));
      events.on("records", () => assert.unreachable());
      events.on("records", (records, { local }) => heard.push([records[0].tst, local]));
      onPub(() => assert.unreachable());
      onPub((name) => [name]);
      return () => heard.push("stopped");
    },
  });
  const companion = await start([feature], { settings: { greeting: "hello" } });
  assert.equal(await companion.json("/greeting"), { greeting: "hello" });
  const reply = await companion.json("/pub", { method: "POST", body: JSON.stringify(point(5)) });
  assert.equal(reply, [{ user: "owntracks", device: "phone" }]);
  await companion.stop();
  assert.equal(heard, [[5, true], "stopped"]);
});

test("a follower is retried after a throw, and catches up after a restart", async () => {
  const seen = [];
  let fail = true;
  const feature = defineFeature({
    name: "probe",
    start({ followScans }) {
      followScans("probe", (rows) => {
        if (fail) throw new Error(String((fail = false)));
        seen.push(...rows.map((row) => row.scan.id));
      });
    },
  });
  let data;
  for (const [id, features] of [
    [1, [feature]],
    [2, []],
    [3, [feature]],
  ]) {
    const companion = await start(features, { data });
    data = companion.data;
    await companion.send("locator/last", scan(id));
    if (features.length) await until(`scan ${id}`, () => seen.includes(id));
    await companion.stop();
  }
  assert.equal(seen, [1, 2, 3]);
});

test("a row that a follower fails on is skipped, logged and counted, and a failing database is not", async () => {
  const [seen, errors] = [[], []];
  const feature = defineFeature({
    name: "probe",
    start({ followRecords, log }) {
      log.error = (_, text) => errors.push(text);
      followRecords("probe", async (rows, tx) => {
        for (const { tst } of rows) await sql`insert into probe values (${tst})`.execute(tx.db);
        if (rows.some(({ tst }) => tst === 2)) throw new Error("on purpose");
        tx.afterCommit(() => seen.push(...rows.map(({ tst }) => tst)));
      });
    },
  });
  const companion = await start([feature]);
  const health = async () => (await companion.get("/healthz")).json();
  for (const tst of [1, 2, 3]) await companion.send("owntracks/mira/phone", point(tst));
  await until("it to be stuck", async () => !(await health()).ok);
  assert.equal((await health()).stuck, ["following"]);
  await sql`create table probe (tst integer)`.execute(companion.store.db);
  await until("it to recover", async () => (await health()).ok);
  assert.equal(seen, [1, 3]);
  assert.equal((await sql`select tst from probe`.execute(companion.store.db)).rows, [{ tst: 1 }, { tst: 3 }]);
  assert.is(errors.at(-1), "following records for probe: skipped a row");
  assert.match(await companion.metrics.render(), "locator_skipped_rows_total 1\n");
  await companion.stop();
});

test("a follower that never returns shows in /healthz", async () => {
  let release;
  const hang = () => new Promise((resolve) => (release = resolve));
  const companion = await start([{ name: "probe", start: (all) => all.followRecords("probe", hang) }]);
  const sent = companion.send("owntracks/mira/phone", point(1));
  await until("the follower", () => release);
  const now = performance.now.bind(performance);
  performance.now = () => now() + 61_000;
  const reply = await companion.get("/healthz").finally(() => delete performance.now);
  assert.equal([reply.status, (await reply.json()).stuck], [503, ["following"]]);
  release();
  await sent;
  assert.is((await companion.get("/healthz")).status, 200);
  await companion.stop();
});

test("with every feature on, a lone message is one commit, and then the store is left alone", async () => {
  const data = scratchFolder();
  writeZones(data, "mira", [circle("home")]);
  const companion = await start(FEATURES, { data });
  const mqtt = await watch(companion);
  const calls = { write: 0, getExecutor: 0 };
  for (const [object, name] of [
    [companion.store, "write"],
    [companion.store.db, "getExecutor"],
  ]) {
    const real = object[name].bind(object);
    object[name] = (...given) => (calls[name]++, real(...given));
  }
  const untilQuiet = () =>
    until("a quiet time", async () => {
      const before = JSON.stringify(calls);
      await delay(1500);
      return JSON.stringify(calls) === before;
    });
  async function commitsOfReports(east, zone) {
    const [[lng, lat], before] = [offset(east), calls.write];
    await companion.send("owntracks/mira/phone", location([lng, lat]), { retain: true });
    const located = scanAt(east / 100, nowSeconds(), { location: { lat, lng, accuracy: 9 } });
    await companion.send("locator/mira/bike/last", located, { retain: true });
    await until("both crossings", () =>
      ["phone", "bike"].every((name) => mqtt.told(`mira/${name}`).at(-1) === zone),
    );
    await untilQuiet();
    return calls.write - before;
  }
  await commitsOfReports(0, "enter home");
  assert.is(await commitsOfReports(900, "leave home"), 2);
  await companion.stop();
});

test("what a command writes is noticed without polling", async () => {
  const companion = await start(FEATURES);
  const mqtt = await watch(companion);
  const { store, close } = await openCompanion({ data: companion.data }, FEATURES);
  const located = scan(1, { location: { lat: 48, lng: 16, accuracy: 9 } });
  await store.write((tx) => addScans(tx, { user: "mira", device: "bike" }, [located]));
  await until("the position", () => mqtt.on("owntracks/mira/bike").length, 20_000);
  await addUser(store, "mira", "password-m");
  await until("the door to close", () => !companion.access.anonymous.valid, 20_000);
  await close();
  await companion.stop();
});

test("the companion's own position is not recorded, even when a bridge hands it back", async () => {
  const companion = await start([]);
  const client = await companion.connect();
  await client.subscribeAsync("owntracks/#");
  const arrival = once(client, "message");
  await companion.publishOwnTracks({ user: "mira", device: "bike" }, point(5));
  const [topic, payload] = await arrival;
  assert.equal([topic, JSON.parse(payload).tst], ["owntracks/mira/bike", 5]);
  await companion.send(topic, payload);
  assert.equal(await recordsAfter(companion.store.db, 0, 10), []);
  await companion.stop();
});

test("a start that fails says why and leaves nothing running", async () => {
  const first = await start([]);
  const [httpPort, mqttPort] = [first.url, first.mqttUrl].map((url) => Number(new URL(url).port));
  assert.match(await refusal(start([], { httpPort })), /EADDRINUSE.*--http-port/);
  assert.match(await refusal(start([], { mqttPort })), /EADDRINUSE.*--mqtt-port/);
  assert.match(await refusal(start([], { data: first.data })), /another companion is serving/);
  assert.is(await refusal(start([{ name: "probe", start: () => Promise.reject(new Error("no")) }])), "no");
  await first.stop();
});

test.run();
