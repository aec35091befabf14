import { test } from "uvu";
import * as assert from "uvu/assert";
import { until } from "../../../test/support/process.ts";
import { nowSeconds } from "../../core/base/time.ts";
import { startTestCompanion } from "../support.ts";
import { CENTRE, circle, location, offset, scanAt, watch, writeZones } from "../zones/support.ts";

const PHONE = "owntracks/mira/phone";
let companion;
test.after.each(() => companion.stop());

async function start(options = {}) {
  companion = await startTestCompanion(options);
  return watch(companion, undefined);
}
const last = async () => (await companion.json("/api/0/last?user=mira&device=phone"))[0];

test("a resting phone's battery follows its newest message", async () => {
  const mqtt = await start();
  const tst = nowSeconds() - 600;
  for (const [later, batt] of [
    [undefined, 80],
    [tst + 300, 70],
  ]) {
    await companion.send(PHONE, location(CENTRE, { tst, created_at: later, batt }));
    await mqtt.until("wifi-locator/mira/phone/battery", String(batt));
  }
  await companion.send(PHONE, location(CENTRE, { tst, created_at: tst + 100, batt: 75 }));
  assert.is((await last()).batt, 70);
});

test("a fix at 0, 0 is in the history and moves nothing, whether timely, late or left over", async () => {
  const mqtt = await start();
  writeZones(companion.data, "mira", [circle("home")]);
  const tst = nowSeconds() - 300;
  const send = (place, later, batt = 50) =>
    companion.send(PHONE, location(place, { tst: tst + later, batt }));
  await send(CENTRE, 0);
  await mqtt.until("wifi-locator/mira/phone/battery", "50");
  await send([0, 0], 60);
  assert.is((await last()).tst, tst);
  await send(CENTRE, 120, 49);
  await send(["0", "0.0"], 30);
  await mqtt.until("wifi-locator/mira/phone/battery", "49");
  const query = `user=mira&device=phone&from=${new Date((tst - 10) * 1000).toISOString()}`;
  const track = await companion.json(`/api/0/track?${query}`);
  assert.equal([track.count, track.points.some(([, lat]) => lat === 0)], [4, false]);
  await companion.json(`/api/0/points?user=mira&device=phone&tst=${tst + 120}`, { method: "DELETE" });
  assert.is((await last()).tst, tst);
  await mqtt.until("wifi-locator/mira/phone/battery", "50");
  assert.equal(mqtt.told("mira/phone"), ["enter home"]);
  assert.equal(await companion.json(`/api/0/zones/crossings?${query}`), []);
  assert.is(mqtt.on("wifi-locator/mira/phone/position").length, 1);
  assert.not(mqtt.heard.some(({ payload }) => payload === "started_moving"));
});

test("tids tells two trackers of one name apart", async () => {
  const tids = { "owntracks/Mira/bike": "MB", "locator/tomas/bike/log": "TB" };
  const mqtt = await start({ settings: { tids, friends: { "kim-phone": ["mira/bike", "tomas/bike"] } } });
  const scan = scanAt(0, nowSeconds(), { location: { lat: CENTRE[1], lng: CENTRE[0], accuracy: 20 } });
  for (const [user, tid] of [
    ["mira", "MB"],
    ["tomas", "TB"],
    ["kim", "ke"],
  ]) {
    writeZones(companion.data, user, [circle("home")]);
    await companion.send(`locator/${user}/bike/last`, scan);
    const published = JSON.parse(await until("the position", () => mqtt.on(`owntracks/${user}/bike`)[0]));
    const transition = await until("the transition", () => mqtt.events(`${user}/bike`)[0]);
    const [stored] = await companion.json(`/api/0/last?user=${user}&device=bike`);
    assert.equal([published.tid, transition.tid, stored.tid], [tid, tid, tid]);
  }
  const friends = await companion.json("/pub?u=kim&d=phone", { method: "POST" });
  assert.equal(friends.map(({ tid }) => tid).sort(), ["MB", "TB"]);
});

const BEACON = ":CA271EAE-5FA8-4E80-8F08-2A302A95A959:1:2";
const region = (desc, n) => {
  const [lon, lat] = offset(n);
  return { _type: "waypoint", desc, lat, lon, rad: 100, tst: 1e9 + n, rid: `r${n}` };
};
const zoneNames = async () =>
  (await companion.json("/api/0/zones?user=mira")).waypoints.map(({ properties }) => properties.name);

test("iOS's regions: one that follows is no zone, and modes and beacons are no part of a name", async () => {
  const mqtt = await start();
  const regions = ["+follow", "+60", "home|1|2", `shed|-1|2${BEACON}`, "a|b: c+"].map(region);
  await companion.send(`${PHONE}/waypoints`, { _type: "waypoints", waypoints: regions });
  for (const single of [
    region("+30", 7),
    { ...region("nowhere", 8), lat: 0, lon: 0 },
    region(`gym${BEACON}`, 9),
  ])
    await companion.send(`${PHONE}/waypoint`, single);
  await companion.send(`${PHONE}/event`, { _type: "transition", event: "enter", desc: "home" });
  await companion.send(PHONE, location(CENTRE));
  await until("the transitions", () => mqtt.told("mira/phone").includes("enter gym"));
  assert.equal(await zoneNames(), ["home", "shed", "a|b: c+", "gym"]);
  assert.equal(mqtt.told("mira/phone"), ["enter home", "enter shed", "enter a|b: c+", "enter gym"]);
});

test("such regions that are stored as zones go at the next start", async () => {
  await start();
  for (const single of ["follow", "home"].map(region)) await companion.send(`${PHONE}/waypoint`, single);
  await companion.send(PHONE, location(CENTRE));
  const { db } = companion.store;
  const status = () =>
    companion.broker.retainedTopics().filter((topic) => topic.startsWith("ownzone/mira/status"));
  await until("the zones", () => status().length === 2);
  for (const [table, column] of [
    ["zone_standings", "standing"],
    ["zone_topics", "payloads"],
  ]) {
    const [row] = await db.selectFrom(table).selectAll().execute();
    const released = row[column].replaceAll('"follow"', '"+follow"').replaceAll('"home"', '"home|1|2"');
    await db.updateTable(table).set(column, released).execute();
  }
  await companion.stop();
  await start({ data: companion.data });
  await until("the review", () => String(status()) === "ownzone/mira/status/home");
  assert.equal(await zoneNames(), ["home"]);
});

test.run();
