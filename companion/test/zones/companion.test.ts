import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { startMosquitto } from "../../../test/support/mosquitto.ts";
import { hasPostgres, startPostgres } from "../../../test/support/postgres.ts";
import { scratchFolder, until } from "../../../test/support/process.ts";
import { hasTool } from "../../../test/support/tools.ts";
import { nowSeconds } from "../../core/base/time.ts";
import { openLive } from "../recorder/support.ts";
import { basic, startTestCompanion } from "../support.ts";
import {
  CENTRE,
  circle,
  collection,
  gaussian,
  location,
  offset,
  scanAt,
  watch,
  writeZones,
} from "./support.ts";

const FAR = offset(2000);
const WORK = circle("work", 100, FAR);
const NOWHERE = offset(0, 5000);
let running = [];

async function start(options = {}) {
  const companion = await startTestCompanion({ logLevel: "silent", ...options });
  running.push(companion);
  const admin = options.users && { username: "admin", password: options.users.admin };
  const mqtt = await watch(companion, admin);
  let marks = 0;
  const headers = { "content-type": "application/json" };
  return {
    ...companion,
    mqtt,
    at: (point, fields, device = "mira/phone") =>
      companion.send(`owntracks/${device}`, location(point, fields)),
    zones: () => companion.json("/api/0/zones?user=mira"),
    write: (method, path, body) =>
      companion.get(`/api/0/${path}?user=mira`, { method, headers, body: JSON.stringify(body) }),
    /** Resolves when every position sent before it has been evaluated and announced. */
    async settle() {
      const user = `mark-${running.length}-${++marks}`;
      writeZones(companion.data, user, [circle("mark")]);
      await companion.send(`owntracks/${user}/x`, location(CENTRE));
      await until("the mark", () => mqtt.events(`${user}/x`).length);
    },
  };
}

async function startWith(zones, options = {}) {
  const data = scratchFolder();
  writeZones(data, "mira", zones);
  return start({ data, ...options });
}

test.after.each(async () => {
  for (const started of running.reverse()) await started.stop();
  running = [];
});

async function crossAndCheck(companion) {
  const { mqtt, at } = companion;
  const tst = nowSeconds() - 10;
  for (const [n, point] of [NOWHERE, CENTRE, CENTRE, FAR, NOWHERE].entries())
    await at(point, { tst: tst + n, tid: "mp" });
  await companion.settle();
  assert.equal(mqtt.on("ownzone/mira/current"), ["", "home", "work", ""]);
  assert.equal(mqtt.on("ownzone/mira/status/home"), ["out", "in", "out"]);
  assert.equal(mqtt.told("mira/phone"), ["enter home", "leave home", "enter work", "leave work"]);
  const [enter] = mqtt.events("mira/phone");
  const place = { lat: CENTRE[1], lon: CENTRE[0], acc: 10 };
  const fields = {
    _type: "transition",
    event: "enter",
    desc: "home",
    tst: tst + 1,
    wtst: tst,
    tid: "mp",
    t: "c",
  };
  assert.equal(enter, { ...fields, ...place, _origin: enter._origin });
}

test("crossings are published on OwnZone's topics and as transitions", async () => {
  await crossAndCheck(await startWith([circle("home"), WORK]));
});

if (hasTool("mosquitto")) {
  test("the same through Mosquitto, with a file that comes after the start", async () => {
    const mosquitto = await startMosquitto();
    running.push(mosquitto);
    const companion = await start({ broker: mosquitto.url });
    const byId = { ...circle(undefined), id: "home" };
    writeZones(companion.data, "mira", `\uFEFF${JSON.stringify(collection(byId, WORK))}`);
    await crossAndCheck(companion);
  });
}

test("a day of noisy fixes on a boundary gives at most two events", async () => {
  const companion = await startWith([circle("home")], { settings: { zones: { maxAge: "25:00:00" } } });
  const noise = gaussian(1);
  const dawn = nowSeconds() - 86_400;
  const fix = (n) => companion.at(offset(100 + 25 * noise(), 25 * noise()), { tst: dawn + 60 * n, acc: 25 });
  await Promise.all(Array.from({ length: 1440 }, (_, n) => fix(n)));
  await companion.settle();
  assert.equal(companion.mqtt.told("mira/phone"), ["enter home"]);
  await companion.at(offset(300), { acc: 25 });
  await companion.mqtt.until("ownzone/mira/status/home", "out");
});

test("out-of-order, old and vague fixes announce nothing, and a wrong clock blocks nothing", async () => {
  const { mqtt, at, settle } = await startWith([circle("home")]);
  await at(CENTRE, { tst: nowSeconds() - 5500 });
  await settle();
  assert.equal(mqtt.on("ownzone/mira/current"), []);
  await at(CENTRE);
  await at(FAR, { tst: nowSeconds() - 60 });
  await at(offset(50_000), { acc: 250 });
  await at(CENTRE, { tst: nowSeconds() + 1e8 });
  await settle();
  assert.equal(mqtt.told("mira/phone"), ["enter home"]);
  await at(FAR);
  await mqtt.until("ownzone/mira/current", "");
});

test("of overlapping zones the nearest is current", async () => {
  const zones = [circle("town", 3000), circle("home"), circle("shop", 100, offset(120))];
  const { mqtt, at, settle } = await startWith(zones);
  for (const east of [0, 30, 95, 62, 58, 20]) await at(offset(east));
  await settle();
  assert.equal(mqtt.on("ownzone/mira/current"), ["home", "shop", "home"]);
  assert.equal(mqtt.on("ownzone/mira/status/town"), ["in"]);
});

test("a tracker's backlog fills the history, and only its arrival is announced", async () => {
  const companion = await startWith([circle("home"), WORK]);
  const now = nowSeconds();
  const scan = (place, [lng, lat], ago) => scanAt(place, now - ago, { location: { lat, lng, accuracy: 20 } });
  await companion.send("locator/mira/bike/last", scan(0, CENTRE, 4000));
  await companion.mqtt.until("ownzone/mira/current", "home");
  await companion.send("locator/mira/bike/all", [
    scan(1, FAR, 3000),
    scan(2, NOWHERE, 2000),
    scan(0, CENTRE, 0),
  ]);
  await until("the arrival", () => companion.mqtt.events("mira/bike").length === 2);
  assert.equal(companion.mqtt.told("mira/bike"), ["enter home", "enter home"]);
  assert.equal(companion.mqtt.on("ownzone/mira/status/work"), ["out"]);
  const history = await companion.json("/api/0/zones/crossings?user=mira&device=bike");
  assert.equal(
    history.map(({ tst, event, zone }) => `${now - tst} ${event} ${zone}`),
    ["3000 leave home", "3000 enter work", "2000 leave work", "0 enter home"],
  );
});

test("state survives a restart, as do the zones of a file that broke meanwhile", async () => {
  const first = await startWith([circle("home")]);
  await first.at(CENTRE);
  await first.mqtt.until("ownzone/mira/current", "home");
  // As if a crash had kept the broker from saving the last change.
  await first.broker.publish("ownzone/mira/status/home", "out", { retain: true });
  await first.stop();
  writeZones(first.data, "mira", "{");
  const { mqtt, at, settle, zones } = await start({ data: first.data });
  await at(CENTRE);
  await at(FAR);
  await settle();
  assert.equal(mqtt.told("mira/phone"), ["leave home"]);
  const status = mqtt.heard.filter(({ topic }) => topic === "ownzone/mira/status/home");
  assert.equal(
    status.map(({ payload, retain }) => [payload, retain]),
    [
      ["in", true],
      ["out", false],
    ],
  );
  assert.match((await zones()).problem, "zones/mira.json: not valid JSON");
});

test("files reload, a broken one names its fault, and a zone that goes is left", async () => {
  const { mqtt, at, data, zones, write, settle } = await start();
  await at(CENTRE);
  await settle();
  writeZones(data, "mira", Buffer.from(JSON.stringify(collection(circle("Büro"))), "utf16le"));
  await mqtt.until("ownzone/mira/current", "Büro");
  writeZones(data, "mira", Buffer.from(JSON.stringify(collection(circle("Küche"))), "latin1"));
  assert.match((await zones()).problem, "not valid UTF-8");
  writeZones(data, "mira", [circle("home", -1)]);
  const { problem, features, inside } = await zones();
  assert.is(problem, 'zones/mira.json: zone 1 ("home"): properties.radius: expected metres, more than 0');
  assert.equal([features, inside], [[circle("Büro")], { phone: ["Büro"] }]);
  assert.is((await write("PUT", "zones", collection(circle("a"), circle("a")))).status, 400);
  rmSync(join(data, "zones/mira.json"));
  await mqtt.until("ownzone/mira/status/Büro", "");
  await until("the leave", () => mqtt.events("mira/phone").length === 2);
  assert.equal(mqtt.on("ownzone/mira/status/Büro"), ["in", "out", ""]);
  assert.equal(mqtt.told("mira/phone"), ["enter Büro", "leave Büro"]);
});

test("a zone can be a stay's WiFi alone", async () => {
  const { mqtt, send, write, data } = await start();
  const tst = nowSeconds() - 600;
  await send(
    "locator/mira/bike/all",
    [0, 60, 120].map((later) => scanAt(0, tst + later)),
  );
  const stay = { name: "shed", device: "bike", from: tst, to: tst + 120 };
  assert.is((await write("POST", "zones/fingerprint", { ...stay, from: 0, to: 0 })).status, 400);
  for (let n = 0; n < 2; n++) assert.is((await write("POST", "zones/fingerprint", stay)).status, 200);
  const { features } = JSON.parse(readFileSync(join(data, "zones/mira.json"), "utf8"));
  assert.equal(
    features.map(({ geometry }) => geometry),
    [null],
  );
  await mqtt.until("ownzone/mira/current", "shed");
  await send("locator/mira/bike/all", [
    scanAt(0, tst + 180, { aps: [] }),
    scanAt(1, tst + 240),
    scanAt(0, tst + 300),
  ]);
  await until("the return", () => mqtt.events("mira/bike").length === 3);
  assert.equal(mqtt.told("mira/bike"), ["enter shed", "leave shed", "enter shed"]);
  assert.not("lat" in mqtt.events("mira/bike")[1], "Android discards a null");
});

test("waypoints are zones for all of a user's devices, and a phone's own transitions are not doubled", async () => {
  const { mqtt, send, at, settle, zones } = await start();
  const waypoint = {
    _type: "waypoint",
    desc: "gym",
    lon: CENTRE[0],
    lat: CENTRE[1],
    rad: 80,
    tst: 1e9,
    rid: "r1",
  };
  await send("owntracks/mira/phone/waypoints", {
    _type: "waypoints",
    waypoints: [waypoint, { desc: "beacon" }, null],
  });
  await send("owntracks/mira/phone/event", {
    _type: "transition",
    event: "enter",
    desc: "gym",
    tst: nowSeconds(),
  });
  await at(CENTRE);
  await at(CENTRE, {}, "mira/watch");
  await settle();
  assert.equal(mqtt.told("mira/phone"), ["enter gym"]);
  assert.equal(
    mqtt.events("mira/watch").map(({ wtst, rid }) => [wtst, rid]),
    [[1e9, "r1"]],
  );
  await send("owntracks/mira/phone/waypoint", { ...waypoint, desc: "pool" });
  await mqtt.until("ownzone/mira/current", "pool");
  assert.equal((await zones()).waypoints, [circle("pool", 80)]);
});

test("a parked bike does not contradict its owner's phone, until the phone is deleted", async () => {
  const { mqtt, send, at, get } = await startWith([circle("home"), WORK]);
  await at(FAR);
  await mqtt.until("ownzone/mira/current", "work");
  const parked = { location: { lng: CENTRE[0], lat: CENTRE[1], accuracy: 20 } };
  await send("locator/mira/bike/last", scanAt(0, nowSeconds(), parked));
  await until("the bike", () => mqtt.events("mira/bike").length);
  assert.equal(mqtt.on("ownzone/mira/current"), ["work"]);
  await get("/api/0/devices?user=mira&device=phone", { method: "DELETE" });
  await mqtt.until("ownzone/mira/current", "home");
});

test("prefixes, the followed device and the file's spelling are honoured, also without a history", async () => {
  const zones = { prefix: "where/is", follow: { Mira: "Watch" }, retain: false };
  const data = scratchFolder();
  writeZones(data, "Mira", [circle("home"), WORK]);
  const { mqtt, send } = await start({ data, settings: { zones, topics: ["ot/#"], history: false } });
  await send("ot/Mira/phone", location(FAR));
  await send("ot/Mira/watch", location(CENTRE));
  await mqtt.until("where/is/Mira/current", "home");
  assert.equal(mqtt.on("where/is/Mira/current"), ["home"]);
});

test("names stay text, and only their owner hears them", async () => {
  const users = { admin: "password-a", mira: "password-m", eve: "password-e" };
  const name = "a/b +#%\0ü";
  const companion = await startWith([circle(name), circle("__proto__", 200)], { users });
  const [mira, eve] = await Promise.all(
    ["mira", "eve"].map((username) => watch(companion, { username, password: users[username] })),
  );
  await companion.at(CENTRE);
  await mira.until("ownzone/mira/status/a%2Fb %2B%23%25%00ü", "in");
  await mira.until("ownzone/mira/status/__proto__", "in");
  await mira.until("ownzone/mira/current", name);
  await companion.at(CENTRE, {}, "eve/phone");
  await until("her own", () => eve.on("owntracks/eve/phone").length);
  assert.equal(
    eve.heard.filter(({ topic }) => topic.includes("mira")),
    [],
  );
  assert.is(
    (await companion.get("/api/0/zones?user=mira", { headers: basic("eve", users.eve) })).status,
    403,
  );
});

if (hasPostgres() && hasTool("mosquitto")) {
  test("instances share zones and state, and announce each crossing once", async () => {
    const [postgres, mosquitto] = await Promise.all([startPostgres(), startMosquitto()]);
    running.push(postgres, mosquitto);
    const shared = { db: await postgres.createDatabase(), broker: mosquitto.url };
    const leader = await startWith([WORK], shared);
    const other = await start(shared);
    const { mqtt, at } = other;
    assert.is((await other.write("PUT", "zones", collection(circle("ho\0me")))).status, 200);
    await at(CENTRE);
    await until("the enter", () => mqtt.events("mira/phone").length);
    await leader.stop();
    const restarted = await start({ ...shared, data: leader.data });
    assert.equal((await restarted.zones()).features, [circle("ho\0me")]);
    await at(FAR, { tst: nowSeconds() + 1 });
    await until("the leave", () => mqtt.events("mira/phone").length > 1);
    assert.equal(mqtt.told("mira/phone"), ["enter ho\0me", "leave ho\0me"]);
    assert.equal(mqtt.on("ownzone/mira/status/ho%00me"), ["in", "out"]);
  });
}

test("deleting the newest point takes back what it said about zones", async () => {
  const { at, get, mqtt } = await startWith([circle("home"), WORK]);
  const tst = nowSeconds();
  await at(CENTRE, { tst });
  await at(FAR, { tst: tst + 3600 });
  await mqtt.until("ownzone/mira/current", "work");
  await get(`/api/0/points?user=mira&device=phone&tst=${tst + 3600}`, { method: "DELETE" });
  await mqtt.until("ownzone/mira/current", "home");
  await at(NOWHERE, { tst: tst + 1 });
  await mqtt.until("ownzone/mira/current", "");
});

test("a tracker's late scans enter the history without moving it on live maps", async () => {
  const { url, send, json } = await start();
  const live = await openLive(url);
  const now = nowSeconds();
  const ages = [100, 5000, 0];
  for (const [n, age] of ages.entries()) {
    const location = { lat: 48, lng: 16, accuracy: 10 };
    await send("locator/mira/bike/last", scanAt(n, now - age, { location }));
    const stored = () => json("/api/0/locations?user=mira&device=bike&limit=9");
    await until("its position", async () => (await stored()).count === n + 1);
  }
  const pushed = () => live.frames.map((frame) => now - JSON.parse(frame).tst);
  await until("the last push", () => pushed().includes(0));
  assert.equal(pushed(), [100, 0]);
});

test.run();
