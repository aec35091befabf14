import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { statSync } from "node:fs";
import { join } from "node:path";
import mqtt from "mqtt";
import { test } from "uvu";
import * as assert from "uvu/assert";
import WebSocket from "ws";
import { startMosquitto } from "../../test/support/mosquitto.ts";
import { hasPostgres, startPostgres } from "../../test/support/postgres.ts";
import { freePort, scratchFolder, until } from "../../test/support/process.ts";
import { hasTool } from "../../test/support/tools.ts";
import { batch, point, scan, START } from "./samples.ts";
import { serve, stopServed } from "./served.ts";

const LOCATIONS = "/api/0/locations?user=mira&device=phone&from=2025-01-01&to=2099-01-01";
const SCANS = "/api/0/scans?user=mira&device=bike";

/** Keeps 50 messages in flight, points and now and then a batch, and resends after a reconnection as phones do. */
async function startLoad(url) {
  const client = await mqtt.connectAsync(url, { clientId: "load", clean: false, reconnectPeriod: 50 });
  client.on("error", () => undefined);
  const acknowledged = { points: [], scans: [] };
  let next = 0;
  let stopping = false;
  // mqtt.js gives up on a message, unsent, if the connection closes while it waits behind resends.
  const publish = (topic, payload) =>
    until("an acknowledgement", () => client.publishAsync(topic, payload, { qos: 1 }).then(() => true));
  async function lane() {
    while (!stopping) {
      const n = ++next;
      if (n % 25) await publish("owntracks/mira/phone", JSON.stringify(point(START + n)));
      else await publish("locator/mira/bike/log", batch([scan(n)]));
      acknowledged[n % 25 ? "points" : "scans"].push(n);
      await new Promise((resolve) => setTimeout(resolve, 100));
    }
  }
  const lanes = Array.from({ length: 50 }, lane);
  return {
    acknowledged,
    /** Waits until that many more points are acknowledged. */
    async progress(count = 150) {
      const goal = acknowledged.points.length + count;
      await until("the load to go on", () => acknowledged.points.length >= goal);
    },
    async finish() {
      stopping = true;
      await Promise.all(lanes);
      await client.endAsync();
    },
  };
}

const ascending = (numbers) => numbers.toSorted((a, b) => a - b);

/** `resends` allows for a broker that passes on a sender's repeats as new messages, which the history keeps. */
async function assertStored(server, { acknowledged }, { resends = false } = {}) {
  const points = async () => (await server.json(LOCATIONS)).data.map(({ tst }) => tst - START);
  const scans = async () => (await server.json(SCANS)).map(({ id }) => id);
  const complete = async () =>
    (await scans()).length >= acknowledged.scans.length &&
    new Set(await points()).size >= acknowledged.points.length;
  await until("every acknowledged message", complete);
  assert.equal(
    ascending(resends ? [...new Set(await points())] : await points()),
    ascending(acknowledged.points),
  );
  assert.equal(await scans(), ascending(acknowledged.scans));
}

/** Makes the server's writes fail as on a full disk, until the result is called. */
async function fillDisk(server, data) {
  const limit = (bytes) => execFileSync("prlimit", [`--pid=${server.child.pid}`, `--fsize=${bytes}:`]);
  limit(Math.min(statSync(join(data, "locator.db-wal")).size, 4096));
  await until("a failed commit", () => server.stderr.includes("did not acknowledge"));
  assert.is((await fetch(`${server.url}/healthz`)).status, 503);
  const posted = await fetch(`${server.url}/pub?u=mira`, { method: "POST", body: JSON.stringify(point(1)) });
  assert.is(posted.status, 503);
  return () => limit("unlimited");
}

const canLimitFiles = hasTool("prlimit");

test("embedded broker: SIGKILL under load and a full disk lose and double nothing", async () => {
  const data = scratchFolder();
  const args = ["--mqtt-port", String(await freePort())];
  let server = await serve(data, args);
  const load = await startLoad(server.mqttUrl);
  await load.progress();
  await server.stop("SIGKILL");
  server = await serve(data, args);
  await load.progress();
  if (canLimitFiles) (await fillDisk(server, data))();
  await load.progress();
  await load.finish();
  await assertStored(server, load);
  assert.is((await server.json("/healthz")).ok, true);
  assert.is(await server.stop(), 0);
});

if (hasTool("mosquitto")) {
  test("Mosquitto: SIGKILL, a full disk and a restart of the broker lose nothing", async () => {
    const data = scratchFolder();
    let broker = await startMosquitto();
    let server = await serve(data, ["--broker", broker.url]);
    const load = await startLoad(broker.url);
    await load.progress();
    await server.stop("SIGKILL");
    await load.progress();
    server = await serve(data, ["--broker", broker.url]);
    if (canLimitFiles) (await fillDisk(server, data))();
    await load.progress();
    await broker.stop();
    await until("the health check to fail", async () => !(await server.json("/healthz")).broker);
    broker = await startMosquitto(broker);
    await load.progress();
    await load.finish();
    await assertStored(server, load, { resends: true });
    assert.is(await server.stop(), 0);
    await broker.stop();
  });

  if (hasPostgres()) {
    test("PostgreSQL: two instances share the work and live updates, and one outlives the other", async () => {
      const [broker, postgres] = await Promise.all([startMosquitto(), startPostgres()]);
      const args = ["--broker", broker.url, "--db", await postgres.createDatabase()];
      const servers = await Promise.all([1, 2].map(() => serve(scratchFolder(), args)));
      const metric = async (server, name) =>
        Number(
          RegExp(`\\nlocator_${name} (\\d+)`).exec(await (await fetch(`${server.url}/metrics`)).text())[1],
        );
      const leaders = await Promise.all(servers.map((server) => metric(server, "leader")));
      assert.equal(ascending(leaders), [0, 1]);
      const [leader, survivor] = leaders[0] ? servers : servers.toReversed();

      const live = new Set();
      const socket = new WebSocket(`${survivor.url.replace("http", "ws")}/ws/last`);
      await once(
        socket.on("message", (frame) => live.add(JSON.parse(frame).tst - START)),
        "open",
      );
      const load = await startLoad(broker.url);
      await load.progress();
      const early = [...load.acknowledged.points];
      await until("every point to be pushed", () => early.every((n) => live.has(n)));
      socket.terminate();
      for (const server of servers) assert.ok((await metric(server, "messages_total")) > 50);

      await leader.stop("SIGKILL");
      await until("the dead instance's session to be emptied", () => survivor.stderr.includes("took over"));
      await postgres.restart();
      await load.progress();
      await load.finish();
      await assertStored(survivor, load);
      await until("the survivor to lead again", () => metric(survivor, "leader"));
      assert.is(await survivor.stop(), 0);

      await broker.stop();
      const restarted = await startMosquitto(broker);
      const device = await mqtt.connectAsync(broker.url);
      await device.publishAsync("locator/mira/late/log", batch([scan(1)]), { qos: 1 });
      await device.endAsync();
      const next = await serve(scratchFolder(), args);
      await until(
        "a scan sent just after a restart of the broker",
        async () => (await next.json(SCANS.replace("bike", "late"))).length === 1,
      );
      assert.is(await next.stop(), 0);
      await Promise.all([restarted.stop(), postgres.stop()]);
    });
  }
}

test.after(stopServed);
test.run();
