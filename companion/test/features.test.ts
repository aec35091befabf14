import { once } from "node:events";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { z } from "zod";
import { until } from "../../test/support/process.ts";
import { defineFeature } from "../core/feature.ts";
import { recordsAfter } from "../core/store/records.ts";
import { point, refusal, scan } from "./samples.ts";
import { startTestCompanion } from "./support.ts";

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
