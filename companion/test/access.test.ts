import { once } from "node:events";
import { readFileSync } from "node:fs";
import { request } from "node:http";
import mqtt from "mqtt";
import { test } from "uvu";
import * as assert from "uvu/assert";
import WebSocket from "ws";
import { createAuthority } from "../../test/support/certificates.ts";
import { freePort, until } from "../../test/support/process.ts";
import { Friends, ownersIn } from "../core/access/friends.ts";
import { hostCheck } from "../core/access/hosts.ts";
import { addUser, removeUser, renewKey } from "../core/access/users.ts";
import { point, refusal, scan } from "./samples.ts";
import { basic, startTestCompanion, type TestCompanion } from "./support.ts";

const users = {
  admin: "admin-password",
  mira: "mira-password",
  tomas: "tomas-password",
  eve: "eve-password",
};
const settings = {
  friends: { "tomas-pixel": ["mira/phone"] },
  http: { publicUrl: "https://home.example/where", origins: ["https://app.example"], proxies: ["127.0.0.1"] },
};
const as = (name) => ({ headers: basic(name, users[name]) });
const connectAs = (name, more = {}) => companion.connect({ username: name, password: users[name], ...more });
const NOW = Math.floor(Date.now() / 1000) - 60;
const SCANS = "/api/0/scans?user=mira&device=phone";
/** Whatever is mira's holds one of these. */
const SECRET = /48\.1234|secret|10:20:30:AA/i;
let companion: TestCompanion;

/** Unlike fetch, this may set any header. */
async function ask(path, headers = {}, method = "GET", body = "") {
  const sent = request(`${companion.url}${path}`, {
    method,
    headers: { "content-length": body.length, ...headers },
  });
  const [response, socket] = await Promise.race([once(sent.end(body), "response"), once(sent, "upgrade")]);
  socket?.destroy();
  const text = socket ? "" : Buffer.concat(await response.toArray()).toString();
  return { status: response.statusCode, headers: response.headers, text };
}

/** Every registered route, aimed at mira's phone in every way that a route takes a device. */
function requests() {
  const place = { lat: 1, lon: 2, lng: 2, accuracy: 5, tst: NOW, from: "2020-01-01", to: "2099-01-01" };
  const aim = { user: "mira", device: "phone", u: "mira", d: "phone", id: "mira/phone", ...place };
  const query = new URLSearchParams(aim);
  const body = JSON.stringify({ _type: "location", ...aim, type: "FeatureCollection", features: [] });
  return companion.routes.flatMap(({ method, url }) => {
    const path = url.replace(":device", "phone").replace(/:\w+\??|\*/g, "mira");
    const content = /POST|PUT|PATCH/.test(method) ? body : "";
    const headers = content ? { "content-type": "application/json" } : {};
    const limit = {
      "x-limit-user": "mira",
      "x-limit-device": "phone",
      "x-limit-u": "mira",
      "x-limit-d": "phone",
    };
    return [
      { method, url, path: `${path}?${query}`, headers, content },
      { method, url, path, headers: { ...headers, ...limit }, content },
      { method, url, path, headers: {}, content: "" },
    ];
  });
}

async function snapshot() {
  const tables = await companion.store.db.introspection.getTables();
  const names = tables.map(({ name }) => name).filter((name) => !["meta", "retained"].includes(name));
  return JSON.stringify(
    await Promise.all(names.map((name) => companion.store.db.selectFrom(name).selectAll().execute())),
  );
}

test.before(async () => {
  companion = await startTestCompanion({ users, settings, logLevel: "silent" });
  const location = { lat: 48.12345, lng: 16.5, accuracy: 9 };
  await companion.send("owntracks/mira/phone", point(NOW, { lat: 48.12345, tid: "secret" }), {
    retain: true,
  });
  await companion.send("owntracks/mira/phone/info", { _type: "card", name: "secret" });
  await companion.send("owntracks/mira/phone", "secret garbage");
  await companion.send("locator/mira/phone/all", [scan(1, { timestamp: NOW - 9, location })], {
    retain: true,
  });
  await until("the scan to be located", async () => (await snapshot()).includes('"source":"scan"'));
});
test.after(() => companion.stop());

test("without a login, every route but the health check and views asks for one", async () => {
  for (const { method, url, path, headers, content } of requests()) {
    const { status, text } = await ask(path, headers, method, content);
    if (url === "/healthz" || url.startsWith("/view")) assert.not.match(text, SECRET);
    else assert.is(status, 401, `${method} ${path}`);
  }
});

test("no route shows a stranger anything, or lets a stranger or a friend change anything", async () => {
  const before = await snapshot();
  assert.match((await ask("/api/0/last", as("mira").headers)).text, SECRET);
  for (const name of ["eve", "tomas"]) {
    for (const { method, url, path, headers, content } of requests()) {
      const { status, text } = await ask(path, { ...headers, ...as(name).headers }, method, content);
      // The page's own script may hold any word.
      if (name === "eve" && url !== "/")
        assert.not.match(
          text,
          /mira/.test(path) ? SECRET : RegExp(`${SECRET.source}|mira`, "i"),
          `${method} ${path}: ${text}`,
        );
      assert.ok(status !== 500, `${method} ${path} failed`);
    }
  }
  assert.is(await snapshot(), before);
});

test("owners, friends and administrators see a device", async () => {
  for (const name of ["mira", "tomas", "admin"]) assert.is((await companion.json(SCANS, as(name))).length, 1);
  assert.is((await companion.get("/api/0/scans?user=mira&device=bike", as("tomas"))).status, 403);
  assert.equal(
    (await companion.json("/api/0/devices", as("tomas"))).map((row) => row.canChange),
    [false],
  );
  assert.equal(await companion.json("/api/0/session", as("mira")), { user: "mira", admin: false });
});

test("over MQTT a user publishes only as themselves", async () => {
  const before = await snapshot();
  const hers = [
    "owntracks/mira/phone",
    "owntracks/MIRA/phone/cmd",
    "ownzone/mira/current",
    "owntracks/ping/ping",
  ];
  const scans = ["log", "last", "all"].map((leaf) => `locator/mira/phone/${leaf}`);
  for (const topic of [
    ...hers,
    ...scans,
    "locator/last",
    "locator/all",
    "homeassistant/eve/x/config",
    "$SYS/eve/x",
  ]) {
    const will = { topic, payload: JSON.stringify(point(NOW + 1)) };
    const client = await connectAs("eve", { will });
    let acknowledged = false;
    client.publish(topic, will.payload, { qos: 1 }, (error) => (acknowledged ||= !error));
    await once(client, "close");
    assert.not(acknowledged, topic);
  }
  assert.is(await snapshot(), before);
  await (await connectAs("eve")).publishAsync("owntracks/Eve/phone", JSON.stringify(point(NOW)), { qos: 1 });
  assert.is.not(await snapshot(), before);
});

test("over MQTT a user receives their own and their friends' messages, retained ones too", async () => {
  const heard = { eve: [], tomas: [], mira: [] };
  for (const name of Object.keys(heard)) {
    // The same client id for all: one user must not take over another's session.
    const client = await connectAs(name, { clientId: "phone", clean: false });
    await client
      .on("message", (topic) => heard[name].push(topic))
      .subscribeAsync(["#", "$SYS/#"], { qos: 1 });
  }
  const live = [
    "owntracks/mira/phone/cmd",
    "owntracks/mira/phone/event",
    "owntracks/mira/bike",
    "homeassistant/x/y",
  ];
  const ends = Object.keys(heard).map((name) => `owntracks/${name}/end`);
  // At once, so that withheld and allowed messages share a queue.
  await Promise.all([...live, ...ends, ...live].map((topic) => companion.broker.publish(topic, "x")));
  await until("the last messages", () =>
    Object.entries(heard).every(([name, all]) => all.includes(`owntracks/${name}/end`)),
  );
  // Retained messages stream apart from live ones.
  const retained = ["locator/mira/phone/all", "owntracks/mira/phone"];
  await until("the retained messages", () => retained.every((topic) => heard.tomas.includes(topic)));
  const others = (name) =>
    [...new Set(heard[name])]
      .filter((topic) => !/^(wifi-locator|homeassistant)\/status$/.test(topic))
      .filter((topic) => !RegExp(`[/_]${name}[/_]`).test(topic))
      .sort();
  assert.equal([others("eve"), others("mira")], [[], []]);
  assert.equal(others("tomas"), [...retained, "owntracks/mira/phone/event"]);
});

test("a shared topic reaches every user, and is theirs to publish on only if it says so", () => {
  const { access } = companion;
  access.shareTopic("notice");
  access.shareTopic("board", { writable: true });
  const rights = (caller) =>
    ["notice", "board"].flatMap((t) => [access.mayReceive(caller, t), access.mayPublish(caller, t)]);
  assert.equal(rights(access.loginAs("eve")), [true, false, true, true]);
  assert.equal(rights(access.anonymous), [false, false, false, false]);
});

test("over WebSocket a stranger gets neither stored nor live positions", async () => {
  const frames = [];
  const socket = new WebSocket(`${companion.url.replace("http", "ws")}/ws/last`, as("eve"));
  await once(
    socket.on("message", (frame) => frames.push(String(frame))),
    "open",
  );
  socket.send("LAST");
  await until("the stored positions", () => frames.includes("LAST"));
  await companion.send("owntracks/mira/phone", point(NOW + 2));
  await companion.send("owntracks/eve/phone", point(NOW + 3));
  await until("her own position", () => frames.at(-1).includes(String(NOW + 3)));
  assert.not.match(frames.join(), /mira/);
});

test("foreign hosts and origins get nothing, over WebSocket too", async () => {
  const upgrade = {
    connection: "upgrade",
    upgrade: "websocket",
    "sec-websocket-version": "13",
    "sec-websocket-key": btoa("0123456789abcdef"),
  };
  const foreign = [
    { host: "other.example" },
    { host: "127.0.0.1.other.example" },
    { origin: "https://other.example" },
    { origin: "http://127.0.0.1:1" },
    { origin: "null" },
    { "sec-fetch-site": "cross-site", "sec-fetch-dest": "script" },
  ];
  for (const [path, extra, fine] of [
    [SCANS, {}, 200],
    ["/healthz", {}, 200],
    ["/ws/last", upgrade, 101],
  ]) {
    const own = { ...as("mira").headers, ...extra };
    assert.is((await ask(path, { ...own, origin: companion.url })).status, fine);
    for (const headers of foreign) {
      const answer = await ask(path, { ...own, ...headers });
      assert.equal([answer.status, answer.headers["access-control-allow-origin"]], [403, undefined]);
    }
  }
  assert.is((await ask("/ws/last", upgrade)).status, 401);
  const link = { ...as("mira").headers, "sec-fetch-site": "cross-site", "sec-fetch-dest": "document" };
  assert.is((await ask("/?id=mira/phone&lat=1&lon=2", link)).status, 403);
});

test("a listed origin gets in, and any origin with a key, but only for geolocation", async () => {
  const listed = await ask(SCANS, { origin: "https://app.example" }, "OPTIONS");
  assert.equal([listed.status, listed.headers["access-control-allow-origin"]], [204, "https://app.example"]);
  const key = await renewKey(companion.store, "mira");
  await companion.access.refresh();
  const headers = { origin: "null", "content-type": "application/json" };
  const status = async (path, method) => (await ask(path, headers, method, '{"wifiAccessPoints":[]}')).status;
  assert.is(await status(`/v1/geolocate?key=${key}`, "OPTIONS"), 204);
  assert.is(await status(`/v1/geolocate?key=${key}`, "POST"), 404);
  assert.is(await status("/v1/geolocate?key=wrong", "POST"), 403);
  assert.is((await ask(`${SCANS}&key=${key}`)).status, 401);
});

test("it works under a proxy's sub-path, stripped or not", async () => {
  const headers = { ...as("mira").headers, host: "home.example", origin: "https://home.example" };
  for (const path of [SCANS, `/where${SCANS}`]) assert.match((await ask(path, headers)).text, SECRET);
  assert.is((await ask("/where", headers)).headers.location, "/where/");
});

test("ten wrong passwords a minute lock that name at that address, and no one else", async () => {
  const from = (address, name, password) =>
    ask(SCANS, { ...basic(name, password), "x-forwarded-for": address });
  const guesses = await Promise.all(
    Array.from({ length: 30 }, (_, n) => from("127.0.0.9", "mira", `guess ${n}`)),
  );
  assert.equal(
    [401, 429].map((code) => guesses.filter(({ status }) => status === code).length),
    [10, 20],
  );
  assert.is((await from("127.0.0.9", "mira", users.mira)).headers["retry-after"], "60");
  assert.is((await from("127.0.0.9", "tomas", users.tomas)).status, 200);
  assert.is((await from("127.0.0.8", "mira", users.mira)).status, 200);
  assert.match(await refusal(connectAs("mira", { password: "wrong" })), /Bad username or password/);
  assert.match(await refusal(companion.connect()), /Bad username or password/);
  for (let n = 0; n < 10; n++) companion.access.logins.failed("127.0.0.1", "nobody");
  assert.match(await refusal(companion.connect({ username: "nobody", password: "x" })), /Server unavailable/);
});

test("a removed user loses access while the companion runs", async () => {
  const client = await connectAs("tomas");
  await removeUser(companion.store, "tomas");
  await until("the removal", async () => (await companion.get(SCANS, as("tomas"))).status === 401);
  await once(client.publish("owntracks/tomas/pixel", "{}"), "close");
});

test("it will not listen beyond loopback without users, and removing the last does not open it", async () => {
  // This spelling is not known as loopback but resolves to it, so the test never opens a port to the network.
  const host = "127.1";
  for (const part of ["http", "mqtt"]) {
    const exposed = startTestCompanion({ features: [], settings: { [part]: { host } } });
    assert.match(await refusal(exposed), /will not listen on 127.1 without users.*--allow-anonymous/);
  }
  await (
    await startTestCompanion({ features: [], settings: { mqtt: { host }, allowAnonymous: true } })
  ).stop();
  const other = await startTestCompanion({ features: [] });
  const early = await other.connect();
  await addUser(other.store, "kim", "kim-password");
  await until("the lock", async () => (await other.get(SCANS)).status === 401);
  await once(early.publish("owntracks/kim/van", "{}"), "close");
  await removeUser(other.store, "kim");
  await other.access.refresh();
  assert.is((await other.get(SCANS)).status, 401);
  await other.stop();
});

test("beyond loopback, addresses and listed names are our hosts", () => {
  const isOwn = hostCheck({ host: "0.0.0.0", hosts: ["Pi.lan"] });
  const hosts = ["192.168.1.5:8083", "[fe80::1]", "pi.lan.:80", "other.example", ""];
  assert.equal(hosts.map(isOwn), [true, true, true, false, false]);
});

test("a dashed name in friends belongs to the longest user that fits", () => {
  const setting = { "ann-marie-phone": ["bob-jr-bike"], cy: ["bob"] };
  const friends = new Friends(setting, ownersIn(setting, ["ann", "ann-marie", "bob", "bob-jr", "cy"]));
  assert.ok(friends.allows("ann-marie", { user: "bob-jr", device: "bike" }));
  assert.not(friends.allows("ann-marie", { user: "bob", device: "jr-bike" }));
  assert.not(friends.allows("ann", { user: "bob-jr", device: "bike" }));
  assert.ok(friends.allows("cy", { user: "bob", device: "any" }));
});

test("over TLS, a client certificate from the authority logs its holder in", async () => {
  const authority = createAuthority();
  const tls = { port: await freePort(), ...authority.issue("localhost"), ca: authority.cert };
  const secured = await startTestCompanion({
    features: [],
    users: { mira: users.mira },
    settings: { mqtt: { tls } },
  });
  const pem = ({ cert, key }) => ({ cert: readFileSync(cert), key: readFileSync(key) });
  async function publish(login) {
    const options = { ca: readFileSync(authority.cert), reconnectPeriod: 0, ...login };
    const client = await mqtt.connectAsync(`mqtts://127.0.0.1:${tls.port}`, options, false);
    await client.publishAsync("owntracks/mira/phone", JSON.stringify(point(NOW)), { qos: 1 });
    await client.endAsync();
  }
  await publish(pem(authority.issue("mira")));
  await publish({ username: "mira", password: users.mira });
  for (const login of [{}, pem(authority.issue("nobody")), pem(createAuthority().issue("mira"))]) {
    assert.match(await refusal(publish(login)), /Bad username or password/);
  }
  await secured.stop();
});

test.run();
