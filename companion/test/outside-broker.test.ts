import { once } from "node:events";
import { readFileSync } from "node:fs";
import mqtt from "mqtt";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { createAuthority } from "../../test/support/certificates.ts";
import { startMosquitto } from "../../test/support/mosquitto.ts";
import { hasPostgres, startPostgres } from "../../test/support/postgres.ts";
import { freePort, until } from "../../test/support/process.ts";
import { hasTool } from "../../test/support/tools.ts";
import { defineFeature } from "../core/feature.ts";
import { recordsAfter } from "../core/store/records.ts";
import { point, refusal, scan } from "./samples.ts";
import { startTestCompanion } from "./support.ts";

const start = (broker, more = {}) =>
  startTestCompanion({ broker, features: [], logLevel: "silent", ...more });
const times = async ({ store }) => (await recordsAfter(store.db, 0, 100)).map((row) => row.tst);
const recorded = (companion, tst) =>
  until(`point ${tst}`, async () => (await times(companion)).includes(tst));

test("a broker that speaks only MQTT 3.1.1 works, and a refused login stops the start", async () => {
  const password = "p@ss word/1";
  const broker = await startTestCompanion({ features: [], logLevel: "silent", users: { admin: password } });
  const withLogin = (secret) => broker.mqttUrl.replace("//", `//admin:${encodeURIComponent(secret)}@`);
  const cause = await refusal(start(withLogin("not-this-one")));
  assert.match(cause, /refused the login/);
  assert.not.match(cause, "not-this-one");
  const companion = await start(withLogin(password));
  await broker.send("owntracks/mira/phone", point(5));
  await recorded(companion, 5);
  await companion.stop();
  await broker.stop();
});

if (hasTool("mosquitto")) {
  test("it waits for a broker that is down; features publish, subscribe and leave a will", async () => {
    const port = await freePort();
    const heard = [];
    const feature = defineFeature({
      name: "probe",
      start({ broker }) {
        broker.setWill({ topic: "probe/state", payload: "offline" });
        broker.onConnect(() => broker.publish("probe/state", "online", { retain: true }));
        broker.subscribe("probe/#", (_topic, payload) => heard.push(String(payload)));
      },
    });
    const companion = await start(`mqtt://127.0.0.1:${port}`, { features: [feature] });
    assert.is((await companion.get("/healthz")).status, 503);
    await companion.publishOwnTracks({ user: "mira", device: "bike" }, point(1), { retain: true });
    const broker = await startMosquitto({ port });
    await until(
      "the connections",
      async () => heard.includes("online") && (await companion.get("/healthz")).ok,
    );
    await companion.publishOwnTracks({ user: "mira", device: "bike" }, point(2), { subtopic: "event" });
    await companion.send("owntracks/mira/phone", point(3));
    await recorded(companion, 3);
    await companion.stop();

    const client = await mqtt.connectAsync(broker.url);
    const retained = async (topic) => String((await once(client.subscribe(topic), "message"))[1]);
    assert.is(await retained("probe/state"), "offline");
    assert.is(JSON.parse(await retained("owntracks/mira/bike")).tst, 1);

    await client.publishAsync("owntracks/mira/phone", JSON.stringify(point(4)), { qos: 1, retain: true });
    await client.publishAsync("locator/last", JSON.stringify(scan(1)), { retain: true });
    await client.endAsync();
    const again = await start(broker.url, { data: companion.data });
    await until(
      "the retained scan",
      async () => (await again.json("/api/0/scans?user=locator&device=esp32")).length,
    );
    assert.equal(
      await times(again),
      [3, 4],
      "what came meanwhile is stored once, and its own positions never",
    );
    await again.stop();
    await broker.stop();
  });

  if (hasPostgres()) {
    test("unshared, one instance on PostgreSQL gets what came after a broker restart while it was down", async () => {
      const [first, postgres] = await Promise.all([startMosquitto(), startPostgres()]);
      const options = { db: await postgres.createDatabase(), settings: { broker: { shared: false } } };
      const before = await start(first.url, options);
      assert.match(await refusal(start(first.url, options)), /broker.shared must be true/);
      await before.stop();
      await first.stop();
      const broker = await startMosquitto(first);
      const phone = await mqtt.connectAsync(broker.url);
      await phone.publishAsync("owntracks/mira/phone", JSON.stringify(point(5)), { qos: 1 });
      await phone.endAsync();
      const after = await start(broker.url, options);
      await recorded(after, 5);
      await after.stop();
      await Promise.all([broker.stop(), postgres.stop()]);
    });
  }

  test("OTR_CAFILE, OTR_CERTFILE and OTR_KEYFILE reach a broker that demands a certificate", async () => {
    const authority = createAuthority();
    const [server, holder] = [authority.issue("localhost"), authority.issue("recorder")];
    const lines = [`cafile ${authority.cert}`, `certfile ${server.cert}`, `keyfile ${server.key}`];
    const broker = await startMosquitto({
      config: [...lines, "require_certificate true", "allow_anonymous true"].join("\n"),
    });
    const variables = {
      OTR_HOST: "127.0.0.1",
      OTR_PORT: `${broker.port}`,
      OTR_CERTFILE: holder.cert,
      OTR_KEYFILE: holder.key,
    };
    const trusting = (ca) => start(undefined, { variables: { ...variables, OTR_CAFILE: ca } });
    assert.match(await refusal(trusting(`${authority.cert}.missing`)), /cannot use the TLS certificates/);
    const doubting = await trusting(createAuthority().cert);
    assert.is((await doubting.get("/healthz")).status, 503);
    await doubting.stop();

    const companion = await trusting(authority.cert);
    const [ca, cert, key] = [authority.cert, holder.cert, holder.key].map((file) => readFileSync(file));
    const phone = await companion.connect({ ca, cert, key });
    await phone.publishAsync("owntracks/mira/phone", JSON.stringify(point(5)), { qos: 2 });
    await recorded(companion, 5);
    await companion.stop();
    await broker.stop();
  });
}

test.run();
