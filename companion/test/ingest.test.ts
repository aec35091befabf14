import { once } from "node:events";
import { connect } from "node:net";
import fc from "fast-check";
import mqtt from "mqtt";
import { generate } from "mqtt-packet";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { ssidFields } from "../../protocol/scan.ts";
import { until } from "../../test/support/process.ts";
import { packetLimit } from "../core/broker/packet-limit.ts";
import { upkeep } from "../features/upkeep/index.ts";
import { decrypt, encrypt } from "../core/ingest/encryption.ts";
import { recordsAfter } from "../core/store/records.ts";
import { batch, point, scan, START } from "./samples.ts";
import { startTestCompanion, type TestCompanion } from "./support.ts";

const KEY = "fixture-only-key";
const settings = {
  keys: { "Tomas-Pixel": KEY },
  friends: { "tomas-pixel": ["mira/tab-s9", "nobody/none"], "mira-tab-s9": ["tomas-pixel"] },
  tids: { "owntracks/kim/van": "VN" },
};
let companion: TestCompanion;
test.before(async () => void (companion = await startTestCompanion({ settings, features: [upkeep] })));
test.after(() => companion.stop());

const scansOf = (user, device, more = "") =>
  companion.json(`/api/0/scans?user=${user}&device=${device}${more}`);
const deviceOf = async (name) =>
  (await companion.json("/api/0/devices")).find(({ device }) => device === name);
const messagesOf = async (device) =>
  (await recordsAfter(companion.store.db, 0, 1e6))
    .filter((row) => row.device === device)
    .map((row) => row.message);
const post = (path, body, headers = {}) =>
  companion.get(path, {
    method: "POST",
    headers,
    body: typeof body === "string" ? body : JSON.stringify(body),
  });

test("a scan is stored once by whichever topic, and the batch's status is kept", async () => {
  const all = [scan(1), scan(2, { location: { lat: 48.2082, lng: 16.3738, accuracy: 20 } }), scan(3)];
  await companion.send("locator/Mira/Bike/last", all[2]);
  await companion.send("locator/mira/bike/log", batch(all, { lost: 4, backlog: 9, batteryMillivolts: 3700 }));
  await companion.send("locator/mira/bike/all", all.toReversed());
  assert.is(JSON.stringify(await scansOf("mira", "bike")), JSON.stringify(all));
  assert.equal(await scansOf("mira", "bike", `&from=${START + 60}&to=2026-01-01T01:03%2B01:00`), [all[1]]);
  const { lastSeen, ...status } = await deviceOf("bike");
  const expected = { lastScan: START + 180, batteryMillivolts: 3700, backlog: 9, lost: 4, reportSeconds: 60 };
  assert.equal(status, { user: "mira", device: "bike", canChange: true, ...expected });
  assert.ok(Math.abs(lastSeen - Date.now() / 1000) < 120);
});

test("ESP32_Locator's bare topics belong to locator/esp32, and its scans gain no fields", async () => {
  const { id, timestamp, aps } = scan(1);
  await companion.send("locator/last", { id, timestamp, aps });
  assert.equal(await scansOf("locator", "esp32"), [{ id, timestamp, aps }]);
  assert.equal(await scansOf("no", "one"), []);
});

test("SSIDs of any bytes survive", async () => {
  const names = [[], Array(32).fill(0x41), [0x22, 0x5c, 0, 0x27], [0xff, 0xfe, 0x41]];
  const odd = scan(1, {
    aps: names.map((bytes) => ({ ...scan(1).aps[0], ...ssidFields(Uint8Array.from(bytes)) })),
  });
  await companion.send("locator/mira/odd/log", batch([odd]));
  await companion.send("locator/mira/odd/last", odd);
  assert.equal(await scansOf("mira", "odd"), [odd]);
  const raw = scan(2, { aps: [{ ...scan(2).aps[0], ssid: "caf\xe9" }] });
  await companion.send("locator/mira/odd/last", Buffer.from(JSON.stringify(raw), "latin1"));
  const [{ ssid, ssid_hex }] = (await scansOf("mira", "odd"))[1].aps;
  assert.equal([ssid, ssid_hex], ["caf\ufffd", "636166e9"]);
});

test("a malformed message is set aside with its topic and cause, and the service goes on", async () => {
  const cases = [
    ["locator/mira/bad/log", "garbage", /not valid CBOR/],
    ["locator/mira/bad/log", Buffer.alloc(60_000, 0x81), /not valid CBOR/],
    ["locator/mira/bad/last", "{", /not valid JSON/],
    ["locator/mira/bad/all", [scan(1), { ...scan(2), aps: 5 }, scan(3)], /scans\[1\]\.aps must be a list/],
    ["locator/mira/bad/all", "[".repeat(100_000), /nested more than 32 deep/],
    ["owntracks/mira/bad", point(1, { lat: 999 }), /lat must be a number from -90 to 90, but is 999/],
    ["owntracks/mira/bad", { _type: "location", tst: 1 }, /needs lat and lon/],
    ["owntracks/mira/bad", point(1, { note: "x".repeat(1 << 20) }), /the limit is 1048576/],
    ["locator/mira/log", scan(1), /scans belong on locator\/<user>\/<device>/],
    ["owntracks/mira", point(1), /names no user and device/],
    [`owntracks/mira/${"x".repeat(101)}`, point(1), /device name must have 1 to 100 bytes/],
    ["owntracks/mira/bad", encrypt(point(1), KEY), /"keys" has no mira-bad/],
    ["owntracks/tomas/pixel", encrypt(point(1), "other"), /key is wrong/],
  ];
  for (const [topic, payload, cause] of cases) {
    await companion.send(topic, payload);
    const [reject] = await companion.json("/api/0/rejects");
    assert.is(reject.topic, topic);
    assert.match(reject.cause, cause);
  }
  assert.is(atob((await companion.json("/api/0/rejects")).at(-1).payloadBase64), "garbage");
  assert.equal([await scansOf("mira", "bad"), await messagesOf("bad")], [[scan(1), scan(3)], []]);
  assert.match(
    await (await companion.get("/metrics")).text(),
    `\nlocator_rejected_messages_total ${cases.length}\n`,
  );
  assert.equal(await companion.json("/healthz"), { ok: true, store: true, broker: true });
});

test("OwnTracks messages are filed by type, with numbers for strings and each kept once", async () => {
  const raw = '{ "_type": "location", "lat": "1.5", "lon": "2", "tst": "30", "batt": "88" }';
  const others = [
    { ...point(20), _type: "transition" },
    { _type: "lwt", tst: 1 },
  ];
  await companion.send("owntracks/kim/van", raw);
  await companion.send("owntracks/kim/van/event", others[0]);
  await companion.send("owntracks/kim/van/x", others[1]);
  await companion.send("owntracks/kim/van/info", { _type: "card", name: "Kim" });
  await companion.send("owntracks/kim/van/waypoints", { _type: "waypoints", waypoints: [] });
  await companion.send("owntracks/ping/ping", point(40));
  assert.equal(await messagesOf("van"), [point(30, { lat: 1.5, lon: 2, batt: "88", tid: "VN" }), ...others]);
  const { name, battery, location } = await deviceOf("van");
  assert.equal([name, battery, location], ["Kim", 88, { lat: 1.5, lon: 2, tst: 30, source: "device" }]);
  const { db } = companion.store;
  const row = await db.selectFrom("records").selectAll().where("tst", "=", 30).executeTakeFirst();
  assert.is(Object.values(row).join().split('"88"').length, 2);
  assert.equal(await messagesOf("ping"), []);
  assert.ok(
    await db.selectFrom("latest").select("tst").where("topic", "=", "owntracks/ping/ping").executeTakeFirst(),
  );
});

test("a payload that libsodium encrypted is read", () => {
  const data =
    "CQkJCQkJCQkJCQkJCQkJCQkJCQkJCQkJLEQ/fyJC+e9XodPacnRIYBvi5RBTybweowSXjuNgL8N8rb0ob21LtbILj2VU/i/ofRCe4Xgmwc78Awe+C6RR4p+tLqd/V3DOGGVmsgdUtwQr+qaxSssbb+Stn/SDm86jow==";
  assert.equal(
    JSON.parse(decrypt(data, KEY)),
    point(1709035200, { tid: "tp", lat: 40.76, lon: -73.98, acc: 6 }),
  );
});

test("/pub stores a message and answers with friends, encrypted for a phone with a key", async () => {
  const form = { "content-type": "application/x-www-form-urlencoded" };
  assert.equal(await (await post("/pub?u=Mira&d=Tab_S9", point(50, { tid: "mt" }), form)).json(), []);
  await post("/pub?u=x", { _type: "card", name: "Mira" }, { "x-limit-u": "mira", "x-limit-d": "tab-s9" });
  const { data } = await (await post("/pub?u=tomas&d=pixel", encrypt(point(60), KEY))).json();
  assert.equal(JSON.parse(decrypt(data, KEY)), [
    { _type: "card", tid: "mt", name: "Mira" },
    point(50, { tid: "mt", topic: "owntracks/mira/tab_s9" }),
  ]);
  assert.equal(await messagesOf("pixel"), [point(60, { _decrypted: true, _http: true })]);
  const friends = [point(60, { tid: "el", topic: "owntracks/tomas/pixel" })];
  for (const body of ["", "not json"])
    assert.equal(await (await post("/pub?u=mira&d=tab-s9", body)).json(), friends);
});

test("OsmAnd reports at the root, in metres a second and milliseconds", async () => {
  const response = await companion.get("/?id=tomas/cart&lat=40.7&lon=-74&timestamp=1709040000000&speed=13.9");
  assert.is(await response.text(), "tak");
  const [{ lat, tst, vel }] = await messagesOf("cart");
  assert.equal([lat, tst, vel], [40.7, 1709040000, 50]);
});

test("bad requests are refused with their cause", async () => {
  const cases = [
    [companion.get("/api/0/scans?user=mira"), 400, /user and device are required/],
    [companion.get("/api/0/scans?user=a&device=b&from=2026-02-30"), 400, /from must be a time/],
    [companion.get("/api/0/scans?user=a&device=b&from=2026-02&to=2026-01"), 400, /later than/],
    [companion.get("/?id=a/b&lat=91&lon=0"), 400, /lat must be/],
    [companion.get("/nothing"), 404, /no such route/],
    [post("/pub?u=a/b", point(1)), 400, /slash/],
    [post("/pub", "x".repeat((1 << 20) + 1)), 413, /over 1048576 bytes/],
    [post("/api/0/scans", "[".repeat(33), { "content-type": "application/json" }), 400, /nested/],
  ];
  for (const [request, status, cause] of cases) {
    const response = await request;
    assert.is(response.status, status);
    assert.match((await response.json()).error, cause);
  }
});

test("a packet over the limit is refused at its header", async () => {
  const login = generate({ cmd: "connect", clientId: "big" });
  for (const bytes of [
    [0x10, 0x81, 0x80, 0x04],
    [...login, 0x30, 0x81, 0x80, 0x80, 0x04],
  ]) {
    const socket = connect(Number(new URL(companion.mqttUrl).port), "127.0.0.1").resume();
    socket.write(Uint8Array.from(bytes));
    await once(socket, "close", { signal: AbortSignal.timeout(20_000) });
  }
});

test("the packet limit follows packets however they are cut", () => {
  const sizes = fc.array(fc.integer({ min: 0, max: 20_000 }), { minLength: 1, maxLength: 4 });
  const property = fc.property(sizes, fc.integer({ min: 1, max: 300 }), (lengths, step) => {
    const packets = lengths.map((n) =>
      generate({ cmd: "publish", topic: "t", payload: Buffer.alloc(n, 0xff) }),
    );
    const stream = Buffer.concat(packets);
    const exceeded = packetLimit();
    for (let at = 0; at < stream.length; at += step)
      assert.is(exceeded(stream.subarray(at, at + step)), undefined);
    assert.is(exceeded(Uint8Array.of(0x30, 0x81, 0x80, 0x80, 0x04)), 8 << 20);
  });
  fc.assert(property, { seed: 3, numRuns: 50 });
});

test("a subscriber gets each message of a mixed burst once, also through overlapping filters", async () => {
  const [sender, receiver] = [await companion.connect(), await companion.connect()];
  const heard = [];
  await receiver
    .on("message", (topic) => heard.push(topic))
    .subscribeAsync(["burst/#", "burst/+"], { qos: 1 });
  const topics = Array.from({ length: 60 }, (_, n) => `burst/${n}`);
  await Promise.all(
    topics.map((topic, n) => sender.publishAsync(topic, "x", { qos: n % 2, retain: n % 3 === 0 })),
  );
  await companion.send("burst/end", "x");
  await until("the end", () => heard.includes("burst/end"));
  assert.equal(heard.sort(), [...topics, "burst/end"].sort());
  await Promise.all([sender.endAsync(), receiver.endAsync()]);
});

test("at most 1,000 messages wait for a subscriber that is away", async () => {
  const session = { clientId: "away", clean: false };
  const before = await companion.connect(session);
  await before.subscribeAsync("news", { qos: 1 });
  const clients = async () =>
    Number(/\nlocator_mqtt_clients (\d+)/.exec(await companion.metrics.render())[1]);
  const connected = await clients();
  await before.endAsync();
  await until("it to be gone", async () => (await clients()) < connected);
  await Promise.all(Array.from({ length: 1010 }, () => companion.send("news", "old")));
  const heard = [];
  const after = mqtt
    .connect(companion.mqttUrl, session)
    .on("message", (_topic, text) => heard.push(String(text)));
  await until("the queue", () => heard.length >= 1000);
  await companion.send("news", "new");
  await until("a live message", () => heard.includes("new"));
  await after.endAsync();
  assert.is(heard.length, 1001);
});

test("deleting a point or a device also clears what the broker retains of it", async () => {
  const remove = async (path) =>
    (await companion.get(`/api/0/${path}user=kim&device=old`, { method: "DELETE" })).status;
  const retained = () => companion.broker.retainedTopics().filter((topic) => /old/i.test(topic));
  for (const tst of [1, 2]) await companion.send("owntracks/Kim/Old", point(tst), { retain: true });
  await companion.send("locator/Kim/Old/last", scan(1), { retain: true });
  await until("both to be retained", () => retained().length === 2);
  assert.equal(
    [await remove("points?tst=2&"), await remove("points?tst=2&"), await remove("points?")],
    [200, 404, 400],
  );
  assert.is((await deviceOf("old")).location.tst, 1);
  await until("the point to be cleared", () => retained().join() === "locator/Kim/Old/last");
  assert.equal([await remove("devices?"), await remove("devices?")], [200, 404]);
  await until("the scan to be cleared", () => retained().length === 0);
  assert.equal([await deviceOf("old"), await scansOf("kim", "old")], [undefined, []]);
});

test("a restart keeps retained messages and applies retention, which a resent scan cannot undo", async () => {
  const fresh = scan(9, { timestamp: Math.floor(Date.now() / 1000) });
  const old = scan(8, { timestamp: fresh.timestamp - 3 * 86_400 });
  await companion.send("locator/kim/kept/all", [old, fresh], { retain: true });
  await until("it to be retained", () => companion.broker.retainedTopics().includes("locator/kim/kept/all"));
  await companion.send("locator/kim/idle/last", old, { retain: true });
  const point = { _type: "location", lat: 1, lon: 2, tst: old.timestamp };
  await companion.send("owntracks/kim/idle", point, { retain: true });
  const idle = () => companion.broker.retainedTopics().filter((topic) => topic.includes("/idle"));
  await until("those to be retained", () => idle().length === 2);
  await companion.stop();
  companion = await startTestCompanion({
    data: companion.data,
    settings: { retentionDays: 2 },
    features: [upkeep],
  });
  const client = (await companion.connect()).subscribe("locator/kim/kept/all");
  assert.equal(JSON.parse((await once(client, "message"))[1]), [old, fresh]);
  await until("retention", async () => (await scansOf("kim", "kept")).length === 1);
  await until("expired retained messages to be cleared", () => idle().length === 0);
  await companion.send("locator/kim/kept/all", [old, fresh]);
  assert.equal(await scansOf("kim", "kept"), [fresh]);
});

test.run();
