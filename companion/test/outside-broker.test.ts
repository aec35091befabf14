import { once } from "node:events";
import { cpSync, readFileSync, renameSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { sql } from "kysely";
import mqtt from "mqtt";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { createAuthority } from "../../test/support/certificates.ts";
import { startMosquitto } from "../../test/support/mosquitto.ts";
import { hasPostgres, startPostgres } from "../../test/support/postgres.ts";
import { freePort, scratchFolder, until } from "../../test/support/process.ts";
import { hasTool } from "../../test/support/tools.ts";
import { sessionName } from "../core/broker/session-name.ts";
import { defineFeature } from "../core/feature.ts";
import { openCompanion } from "../core/open.ts";
import { recordsAfter } from "../core/store/records.ts";
import { startWatched } from "./broker/support.ts";
import { point, refusal, scan } from "./samples.ts";
import { startTestCompanion } from "./support.ts";

const start = (broker, more = {}) =>
  startTestCompanion({ broker, features: [], logLevel: "silent", ...more });
const times = async ({ store }) => (await recordsAfter(store.db, 0, 100)).map((row) => row.tst);
const recorded = (companion, tst) =>
  until(`point ${tst}`, async () => (await times(companion)).includes(tst));

/** In front of a broker, and refuses MQTT 5 as one does that speaks only 3.1.1. */
async function withoutMqtt5({ mqttUrl }) {
  const server = createServer(async (socket) => {
    const [login] = await once(
      socket.on("error", () => undefined),
      "data",
    );
    if (login[login.indexOf("MQTT") + 4] === 5) return socket.end(Uint8Array.of(0x20, 2, 0, 1));
    const onward = connect(Number(new URL(mqttUrl).port), "127.0.0.1").on("error", () => undefined);
    onward.write(login);
    socket.pipe(onward).pipe(socket);
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return `mqtt://127.0.0.1:${server.address().port}`;
}

test("a broker that speaks only MQTT 3.1.1 works, and a refused login stops the start", async () => {
  const password = "p@ss word/1";
  const broker = await startTestCompanion({ features: [], logLevel: "silent", users: { admin: password } });
  const url = await withoutMqtt5(broker);
  const withLogin = (secret) => url.replace("//", `//admin:${encodeURIComponent(secret)}@`);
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

  test("a broker without retained messages gets all that we publish, and a warning names the cause", async () => {
    const broker = await startMosquitto({ config: "allow_anonymous true\nretain_available false" });
    const listener = await mqtt.connectAsync(broker.url);
    await listener.subscribeAsync("probe/#");
    const heard = once(listener, "message");
    const feature = defineFeature({
      name: "probe",
      async start({ broker }) {
        broker.setWill({ topic: "probe/state", payload: "offline" });
        await broker.publish("probe/state", "early", { retain: true });
      },
    });
    const companion = await startWatched({ broker: broker.url, features: [feature] });
    assert.is(String((await heard)[1]), "early");
    assert.is(companion.warned(/does not allow retained messages.*retain_available/).length, 1);
    await Promise.all([listener.endAsync(), companion.stop()]);
    await broker.stop();
  });

  test("a copy of the data has its own session at the broker, and data that is moved keeps its own", async () => {
    const broker = await startMosquitto();
    const first = await start(broker.url);
    await first.stop();
    const [copied, moved] = [scratchFolder(), join(scratchFolder(), "moved")];
    cpSync(first.data, copied, { recursive: true });
    renameSync(first.data, moved);
    const phone = await mqtt.connectAsync(broker.url);
    const send = (tst) => phone.publishAsync("owntracks/mira/phone", JSON.stringify(point(tst)), { qos: 1 });
    await send(1);
    const both = [await start(broker.url, { data: copied }), await start(broker.url, { data: moved })];
    await send(2);
    for (const companion of both) await recorded(companion, 2);
    assert.equal(await Promise.all(both.map(times)), [[2], [1, 2]]);
    await Promise.all([phone.endAsync(), ...both.map((companion) => companion.stop())]);
    await broker.stop();
  });

  if (hasPostgres()) {
    test("so has a copy of a database in PostgreSQL, but not the same one under another address", async () => {
      const postgres = await startPostgres();
      const address = await postgres.createDatabase();
      async function nameAt(db, then = () => undefined) {
        const open = await openCompanion({ data: scratchFolder(), settings: { db } }, []);
        const name = await sessionName(open, "first");
        await then(open.store.db);
        await open.close();
        return name;
      }
      const copy = (db) =>
        sql.raw(`create database copied template "${new URL(address).pathname.slice(1)}"`).execute(db);
      assert.is(await nameAt(address), "first");
      assert.is(await nameAt(address.replace("127.0.0.1", "localhost"), copy), "first");
      assert.is.not(await nameAt(address.replace(/[^/]+$/, "copied")), "first");
      await postgres.stop();
    });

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
