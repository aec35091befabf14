import mqtt from "mqtt";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { until } from "../../../test/support/process.ts";
import { removeUser } from "../../core/access/users.ts";
import { encrypt } from "../../core/ingest/encryption.ts";
import { FEATURES } from "../../features/index.ts";
import { openLive } from "../recorder/support.ts";
import { point, refusal } from "../samples.ts";
import { basic } from "../support.ts";
import { CENTRE, circle, location, watch, writeZones } from "../zones/support.ts";
import { heardBy, startWatched } from "./support.ts";

const users = { admin: "admin-password", mira: "mira-password", tomas: "tomas-password" };
const LARGE = Buffer.alloc((8 << 20) - 2048);
const as = (name) => ({ username: name, password: users[name] });
let companion;
test.before.each(async () => {
  companion = await startWatched({ users, settings: { friends: { tomas: ["mira"] } }, features: FEATURES });
});
test.after.each(() => companion.stop());

async function subscriber(user, filter, login) {
  const peer = await companion.peer({ user, ...login });
  await peer.subscribe(filter);
  return peer;
}

test("a phone that deletes a friend, or asks for their position, is answered and changes nothing", async () => {
  const position = JSON.stringify(point(1));
  await companion.send("owntracks/mira/old", position, { retain: true });
  const listener = await subscriber("mira", "owntracks/mira/old/#");
  const nothing = `{"data":"${Buffer.alloc(40, 0xff).toString("base64").replaceAll("/", "\\/")}","_type":"encrypted"}`;
  for (const version of [3, 4, 5]) {
    const phone = await companion.peer({ user: "tomas", version });
    for (const [topic, payload, options] of [
      ["owntracks/mira/old", "", { retain: true }],
      ["owntracks/mira/old/info", "", { retain: true, qos: 2 }],
      ["owntracks/mira/old", nothing, { retain: true }],
      ["owntracks/mira/old/cmd", '{"_type":"cmd","action":"reportLocation"}'],
    ])
      assert.is((await phone.publish(topic, payload, options)).reasonCode ?? 0, 0);
    const forged = JSON.stringify(encrypt(point(2), "key"));
    const answer = await phone.publish("owntracks/mira/old", forged, { retain: true });
    assert.equal([answer?.reasonCode, phone.closed], version === 5 ? [0x87, false] : [undefined, true]);
  }
  assert.equal(await heardBy(listener), [position]);
  assert.equal(await heardBy(await subscriber("mira", "owntracks/mira/old")), [position]);
});

test("a friend hears a phone's own transitions, but not the names of the user's zones", async () => {
  const [owner, friend] = [await watch(companion, as("mira")), await watch(companion, as("tomas"))];
  const away = { clientId: "away", clean: false };
  await (await subscriber("tomas", "owntracks/+/+/event", away)).leave();
  const live = await openLive(companion.url, basic("tomas", users.tomas));
  writeZones(companion.data, "mira", [circle("clinic")]);
  await companion.send("owntracks/mira/phone", location(CENTRE));
  await until("the transition", () => owner.told("mira/phone").includes("enter clinic"));
  await companion.send(
    "owntracks/mira/phone/event",
    point(5, { _type: "transition", event: "enter", desc: "park" }),
  );
  await until(
    "the phone's own",
    () => friend.told("mira/phone").length > 0 && /park/.test(JSON.stringify(live.frames)),
  );
  const queued = await heardBy(await companion.peer({ user: "tomas", ...away }));
  assert.is(queued.length, 1);
  assert.not.match(JSON.stringify([friend.heard, live.frames, queued]), /clinic/);
  live.socket.terminate();
});

test("Home Assistant's status reaches as far as the rights of who says it", async () => {
  const STATUS = "homeassistant/status";
  const tracker = (user) => `homeassistant/device_tracker/wifi-locator_${user}_car/position/config`;
  const ears = await Promise.all(Object.keys(users).map((name) => watch(companion, as(name))));
  const announced = () => ["mira", "tomas"].map((user) => ears[0].on(tracker(user)).length).join();
  for (const user of ["mira", "tomas"]) await companion.send(`owntracks/${user}/car`, location(CENTRE));
  await until("the discovery", () => announced() === "1,1");
  const will = { topic: STATUS, payload: "offline", retain: true };
  const hass = await companion.peer({ user: "tomas", will });
  await hass.publish(STATUS, "online", { retain: true });
  await until("his own devices again", () => announced() === "1,2");
  await hass.leave({ politely: false });
  await ears[2].until(STATUS, "offline");
  assert.not(companion.broker.retainedTopics().includes(STATUS));
  await companion.send(STATUS, "online");
  await until("all devices again", () => announced() === "2,3");
  await Promise.all(ears.map((ear) => ear.until(STATUS, "online")));
  assert.equal(
    ears.map((ear) => ear.on(STATUS).join()),
    ["online", "online", "online,offline,online"],
  );
});

test("a client id and a shared subscription's group count within one user", async () => {
  const peers = [];
  for (const user of ["mira", "tomas"])
    peers.push(await subscriber(user, "$share/g/owntracks/mira/x", { clientId: "one" }));
  await companion.send("owntracks/mira/x", "{}");
  assert.equal(await Promise.all(peers.map(heardBy)), [["{}"], ["{}"]]);
});

test("over WebSocket the login is MQTT's, and opens no other route", async () => {
  const url = companion.url.replace("http", "ws");
  const connect = (path, login) => mqtt.connectAsync(url + path, { reconnectPeriod: 0, ...login }, false);
  await (await connect("/mqtt", as("mira"))).endAsync();
  assert.match(await refusal(connect("/mqtt")), /Bad username or password/);
  assert.ok(await refusal(connect("/ws/last", as("mira"))));
  assert.is((await companion.get("/", { headers: { "sec-websocket-protocol": "mqtt" } })).status, 401);
});

test("32 MiB wait for a user, and a client that is away or does not read starves none of their others", async () => {
  const TOPIC = "wifi-locator/mira/x/large";
  const login = { clientId: "hoarder", clean: false };
  await (await subscriber("mira", TOPIC, login)).leave();
  for (let n = 0; n < 6; n++) await companion.broker.publish(TOPIC, LARGE);
  assert.is(companion.warned(/over 33554432 bytes wait/).length, 2);
  const back = await companion.peer({ user: "mira", ...login });
  await until("the queue", () => back.messages().length === 4);
  assert.is((await heardBy(back)).length, 4);

  back.socket.pause();
  const other = await subscriber("mira", "wifi-locator/mira/x/+");
  for (let n = 1; n <= 6; n++) {
    await companion.broker.publish(TOPIC, LARGE);
    await until("the other client", async () => (await heardBy(other)).length === n);
  }
  const dropped = companion.warned(/bytes wait/);
  assert.ok(dropped.length > 2 && dropped.every(({ client }) => client === "hoarder"));
  back.socket.destroy();
});

test("32 MiB are retained for a user, and what is beyond leaves no stale message", async () => {
  const peer = await companion.peer({ user: "admin" });
  const retain = (topic, payload) => peer.publish(`large/${topic}`, payload, { retain: true });
  const retained = () =>
    companion.broker.retainedTopics().flatMap((topic) => /^large\/(.*)/.exec(topic)?.[1] ?? []);
  await retain("mira/4", "stale");
  for (let n = 0; n < 5; n++) await retain(`mira/${n}`, LARGE);
  await retain("tomas/0", LARGE);
  assert.equal(retained(), ["mira/0", "mira/1", "mira/2", "mira/3", "tomas/0"]);
  assert.is(companion.warned(/did not retain/).length, 1);
  await retain("mira/0", "");
  await retain("mira/4", LARGE);
  assert.ok(retained().includes("mira/4"));
  for (const topic of retained()) await retain(topic, "");
});

test("a user's sessions hold 16 MiB, and those that are away give way first", async () => {
  const login = { user: "mira", clientId: "old", clean: false };
  await (await companion.peer(login)).leave();
  const peer = await companion.peer({ user: "mira", version: 5 });
  const granted = [];
  for (let n = 0; n < 3; n++) {
    const subscriptions = Array.from({ length: 100 }, (_, m) => ({
      topic: `${n}/${m}/`.padEnd(60_000, "x"),
      qos: 0,
    }));
    granted.push(...(await peer.ask({ cmd: "subscribe", subscriptions }, /suback/)).granted);
  }
  assert.equal([granted[270], granted[280]], [0, 0x97]);
  const will = { topic: "owntracks/mira/x", payload: Buffer.alloc(62_000) };
  assert.is((await companion.peer({ user: "mira", will })).connack.returnCode, 3);
  assert.is((await companion.peer({ user: "tomas", will })).connack.returnCode, 0);
  await peer.leave();
  assert.is((await companion.peer(login)).connack.sessionPresent, false);
});

test("a user who is removed while connected hears nothing more, and leaves no will", async () => {
  const will = { topic: "owntracks/tomas/gone", payload: "will" };
  const listener = await subscriber("admin", will.topic);
  const peer = await subscriber("tomas", will.topic, { version: 5, will });
  await removeUser(companion.store, "tomas");
  await companion.access.refresh();
  await companion.send(will.topic, "after");
  assert.equal([await heardBy(peer), peer.closed, peer.packets.at(-1).reasonCode], [[], true, 0x87]);
  await companion.send(will.topic, "end");
  assert.equal(await heardBy(listener), ["after", "end"]);
});

test.run();
