import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as delay } from "node:timers/promises";
import fc from "fast-check";
import mqtt from "mqtt";
import { generate } from "mqtt-packet";
import { test } from "uvu";
import * as assert from "uvu/assert";
import WebSocket from "ws";
import { until } from "../../../test/support/process.ts";
import { recordsAfter } from "../../core/store/records.ts";
import { point } from "../samples.ts";
import { heardBy, startWatched } from "./support.ts";

let companion;
test.before.each(async () => void (companion = await startWatched()));
test.after.each(() => companion.stop());

const stored = async () => (await recordsAfter(companion.store.db, 0, 1000)).map(({ message }) => message);
const kept = { version: 5, clean: false, properties: { sessionExpiryInterval: 3600 } };

async function subscriber(filter, login, options) {
  const peer = await companion.peer(login);
  await peer.subscribe(filter, options);
  return peer;
}

/** Sends bytes and nothing more, and gives all that came back. */
async function exchange(bytes) {
  const socket = connect(Number(new URL(companion.mqttUrl).port), "127.0.0.1");
  return [...Buffer.concat(await socket.end(bytes).toArray())];
}

test("a retained message at QoS 2 reaches a persistent subscriber at the subscription's QoS", async () => {
  await (await companion.peer()).publish("a", "x", { qos: 2, retain: true });
  for (const qos of [0, 1, 2]) {
    const peer = await subscriber("a", { clean: false }, { qos });
    assert.equal(await heardBy(peer), ["x"]);
    assert.equal([peer.messages()[0].qos, peer.messages()[0].retain, peer.closed], [qos, true, false]);
  }
});

test("Android's login is accepted: MQTT 3.1 with a long client id, and a will that is recorded", async () => {
  const will = { topic: "owntracks/mira/phone", payload: '{"_type":"lwt"}' };
  const peer = await companion.peer({ version: 3, clientId: "x".repeat(24), clean: false, will });
  assert.is(peer.connack.returnCode, 0);
  await peer.leave({ politely: false });
  await until("the will", async () => (await stored())[0]?._type === "lwt");
});

test("iOS's topic aliases are understood, and an unknown one is refused", async () => {
  const peer = await companion.peer(kept);
  const alias = (topicAlias) => ({ properties: { topicAlias } });
  await peer.publish("owntracks/mira/phone", JSON.stringify(point(1)), alias(8));
  await peer.publish("", JSON.stringify(point(2)), alias(8));
  assert.equal(await stored(), [point(1), point(2)]);
  assert.is(await peer.publish("", "x", alias(1)), undefined);
  assert.is(peer.packets.at(-1).reasonCode, 0x94);
});

test("nothing is acknowledged or passed on before its commit", async () => {
  const [listener, peer] = [await subscriber("#"), await companion.peer({ version: 5 })];
  const disk = new EventTarget();
  const blocked = companion.store.write(() => once(disk, "free"));
  const answers = [1, 2].map((qos) =>
    peer.publish("owntracks/mira/phone", JSON.stringify(point(qos)), { qos }),
  );
  await delay(200);
  assert.equal([await heardBy(listener), peer.packets.length], [[], 1]);
  disk.dispatchEvent(new Event("free"));
  await Promise.all([blocked, ...answers]);
  assert.equal([(await heardBy(listener)).length, await stored()], [2, [point(1), point(2)]]);
});

test("a message at QoS 2 that is sent again before its release counts once, also on a new connection", async () => {
  const listener = await subscriber("a");
  const login = generate({ cmd: "connect", clientId: "twice", clean: false });
  for (const [n, payload] of ["x", "x", "another under the same id"].entries()) {
    const message = generate({ cmd: "publish", topic: "a", payload, qos: 2, messageId: 7 });
    assert.equal(await exchange(Buffer.concat([login, message])), [0x20, 2, Math.sign(n), 0, 0x50, 2, 0, 7]);
  }
  assert.equal(await heardBy(listener), ["x", "another under the same id"]);
});

test("overlapping filters give one copy, at the highest QoS and with each one's identifier", async () => {
  const peer = await subscriber("a/#", { version: 5 }, { qos: 0, properties: { subscriptionIdentifier: 1 } });
  await peer.subscribe("a/+", { qos: 2, properties: { subscriptionIdentifier: 2 } });
  await peer.publish("a/b", "x", { qos: 2 });
  assert.equal(await heardBy(peer), ["x"]);
  const [{ qos, properties }] = peer.messages();
  assert.equal([qos, properties.subscriptionIdentifier], [2, [1, 2]]);
});

test("subscribing again replaces the options, and brings retained messages only if asked to", async () => {
  await companion.send("a", "kept", { retain: true });
  const peer = await subscriber("a", { version: 5 }, { rh: 1 });
  await peer.subscribe("a", { rh: 1, nl: true });
  await peer.publish("a", "own");
  await peer.subscribe("a", { rh: 0 });
  assert.equal(await heardBy(peer), ["kept", "kept"]);
});

test("a shared subscription deals messages in turn, and passes over a member that is away", async () => {
  const members = [];
  for (let n = 0; n < 3; n++) members.push(await subscriber("$share/g/a", kept));
  await members.shift().leave();
  for (const text of "1234") await companion.send("a", text);
  assert.equal((await Promise.all(members.map(heardBy))).join(" "), "1,3 2,4");
});

test("a client gets no more at once, and nothing larger, than it asked for", async () => {
  const peer = await subscriber("a", {
    version: 5,
    properties: { receiveMaximum: 2, maximumPacketSize: 50 },
  });
  peer.deaf = true;
  for (const text of ["1", "x".repeat(50), "2", "3"]) await companion.send("a", text);
  assert.equal(await heardBy(peer), ["1", "2"]);
  peer.send({ cmd: "puback", messageId: peer.messages()[0].messageId, reasonCode: 0 });
  assert.equal(await heardBy(peer), ["1", "2", "3"]);
});

test("messages, sessions and delayed wills keep their times", async () => {
  const listener = await subscriber("will");
  const willOf = (payload, willDelayInterval) => ({
    topic: "will",
    payload,
    properties: { willDelayInterval },
  });
  const brief = { ...kept, clientId: "brief", properties: { sessionExpiryInterval: 1 } };
  const back = { ...kept, clientId: "back" };
  for (const login of [brief, back]) {
    const will = willOf(login.clientId, 3600);
    await (await subscriber("a", { ...login, will })).leave({ politely: false });
  }
  const sender = await companion.peer({ version: 5 });
  for (const messageExpiryInterval of [1, 3600])
    await sender.publish("a", `${messageExpiryInterval}`, { properties: { messageExpiryInterval } });
  await delay(1100);
  await until("the will of the session that ended", () => listener.messages().length > 0);
  assert.is((await companion.peer(brief)).connack.sessionPresent, false);
  const returned = await companion.peer(back);
  assert.equal(await heardBy(returned), ["3600"]);
  assert.ok(returned.messages()[0].properties.messageExpiryInterval < 3600);
  await returned.leave();
  await companion.peer({ ...back, clean: true });
  await companion.send("will", "end");
  assert.equal(await heardBy(listener), ["brief", "end"]);
});

test("a silent peer and one that is taken over are dropped, told why, and leave their wills", async () => {
  const listener = await subscriber("will");
  const login = (payload) => ({ version: 5, clientId: payload, will: { topic: "will", payload } });
  const silent = await companion.peer({ ...login("silent"), keepalive: 1 });
  await silent.ended();
  const replaced = await companion.peer(login("replaced"));
  await companion.peer(login("replaced"));
  await replaced.ended();
  await companion.send("will", "end");
  assert.equal(await heardBy(listener), ["silent", "replaced", "end"]);
  assert.equal([silent.packets.at(-1).reasonCode, replaced.packets.at(-1).reasonCode], [0x8d, 0x8e]);
});

test("each refusal is logged with its cause, and a flood of them only a few times", async () => {
  const login = (more) => generate({ cmd: "connect", clientId: 'a\n"b', ...more });
  const after = (packet) => Buffer.concat([login(), generate({ messageId: 1, payload: "", ...packet })]);
  const five = login({ protocolVersion: 5, properties: { receiveMaximum: [1, 2] } });
  const cases = [
    [Buffer.from(login()).fill(6, 8, 9), /login: .*Invalid protocol version/, 1],
    [Buffer.from(login({ clientId: "" })).fill(0, 9, 10), /login: .*needs a client id/, 2],
    [five, /login: a property is repeated/, 0x82],
    [login({ protocolVersion: 5, properties: { authenticationMethod: "x" } }), /enhanced auth/, 0x8c],
    [login({ will: { topic: "a/#", payload: "x" } }), /login: a topic is empty, or holds/],
    [generate({ cmd: "pingreq" }), /first packet is no CONNECT/],
    [Buffer.from("GET / HTTP/1.1\r\n\r\n"), /malformed: Invalid header flag bits/],
    [Buffer.concat([login(), login()]), /CONNECT out of turn/, 0],
    [after({ cmd: "publish", topic: "x".repeat(1025) }), /over 1024 bytes/, 0],
    [after({ cmd: "publish", topic: "$SYS/x" }), /refused a message on a forbidden topic/, 0],
    [after({ cmd: "subscribe", subscriptions: [{ topic: "a/#/b", qos: 0 }] }), /filter is not valid/, 0],
  ];
  for (const [bytes, cause, code] of cases) {
    assert.is((await exchange(bytes))[3], code, String(cause));
    assert.is(companion.warned(cause).length, 1, String(cause));
  }
  assert.is(companion.warned(/out of turn/)[0].client, 'a\n"b');
  for (let n = 0; n < 30; n++) await exchange(generate({ cmd: "pingreq" }));
  assert.is(companion.warned(/no CONNECT/).length, 20);
});

test("damaged packets harm no one else", async () => {
  const listener = await subscriber("#", { version: 5 }, { qos: 2 });
  const properties = { contentType: "t", messageExpiryInterval: 99, userProperties: { k: "v" } };
  const packets = [
    { cmd: "connect", protocolVersion: 5, clientId: "c", will: { topic: "w", payload: "x", properties } },
    { cmd: "subscribe", messageId: 1, subscriptions: [{ topic: "a/+", qos: 1 }] },
    { cmd: "publish", messageId: 2, topic: "a/b", payload: "x", qos: 2, retain: true, properties },
    { cmd: "pubrel", messageId: 2, reasonCode: 0 },
  ];
  const sound = Buffer.concat(packets.map((packet) => generate(packet, { protocolVersion: 5 })));
  for (const [at, byte] of fc.sample(fc.tuple(fc.nat(sound.length - 1), fc.nat(255)), {
    seed: 5,
    numRuns: 300,
  }))
    await exchange(Buffer.from(sound).fill(byte, at, at + 1)).catch(() => undefined);
  await companion.send("a", "end");
  await until("the last message", async () => (await heardBy(listener)).includes("end"));
  assert.equal(companion.warned(/could not be/), []);
});

test("it speaks over WebSocket on the HTTP port, but not to another site's page", async () => {
  const url = companion.url.replace("http", "ws");
  for (const [path, protocolVersion] of [
    ["/mqtt", 3],
    ["/mqtt?", 4],
    ["/", 5],
  ]) {
    const protocolId = protocolVersion === 3 ? "MQIsdp" : "MQTT";
    const options = { protocolVersion, protocolId, wsOptions: { origin: companion.url } };
    const client = await mqtt.connectAsync(url + path, options, false);
    await client.subscribeAsync("owntracks/#", { qos: 1 });
    const payload = JSON.stringify(point(protocolVersion, { note: "x".repeat(200_000) }));
    const echo = once(client, "message");
    await client.publishAsync("owntracks/mira/phone", payload, { qos: 1 });
    assert.is(String((await echo)[1]), payload);
    await client.endAsync();
  }
  assert.is((await stored()).length, 3);
  for (const headers of [
    { origin: "https://other.example" },
    { origin: "null" },
    { host: "other.example" },
  ]) {
    const [error] = await once(new WebSocket(`${url}/mqtt`, "mqtt", { headers }), "error");
    assert.match(error.message, /403/);
  }
  assert.is(companion.warned(/refused MQTT over WebSocket: (foreign origin|unknown Host)/).length, 3);
  const greedy = new WebSocket(`${url}/mqtt`, "mqtt").on("error", () => undefined);
  await once(greedy, "open");
  greedy.send(Buffer.alloc(1 << 20), { fin: false });
  await once(greedy, "close");
  assert.is(companion.warned(/login: it sent over 131072 bytes/).length, 1);
  const lingering = await mqtt.connectAsync(url, { reconnectPeriod: 0 });
  await Promise.all([once(lingering, "close"), companion.stop()]);
});

test.run();
