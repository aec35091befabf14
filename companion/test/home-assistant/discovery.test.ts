import { test } from "uvu";
import * as assert from "uvu/assert";
import { encodeBatch } from "../../../protocol/batch.ts";
import { until } from "../../../test/support/process.ts";
import { nowSeconds } from "../../core/base/time.ts";
import { openCompanion } from "../../core/open.ts";
import { deleteDevice } from "../../core/store/removal.ts";
import { FEATURES } from "../../features/index.ts";
import { startTestCompanion } from "../support.ts";
import { CENTRE, circle, location, offset, scanAt, watch, writeZones } from "../zones/support.ts";

/** Keys that Home Assistant's documentation gives for each component, less those that it has deprecated. */
const ENTITY = ["name", "unique_id", "device", "origin", "qos", "availability_topic", "icon"];
const SENSOR = [...ENTITY, "state_topic", "device_class", "entity_category"];
const DOCUMENTED = {
  device_tracker: [...ENTITY, "json_attributes_topic", "source_type"],
  binary_sensor: SENSOR,
  sensor: [...SENSOR, "state_class", "unit_of_measurement"],
  device_automation: ["automation_type", "topic", "type", "subtype", "payload", "device", "origin", "qos"],
};
const TRACKER = "homeassistant/device_tracker/wifi-locator_mira_bike/position/config";
const POSITION = "wifi-locator/mira/bike/position";
let companion;

async function start(options, login) {
  companion = await startTestCompanion(options);
  return watch(companion, login);
}

/** The topics under `prefix` that a new subscriber would get a message from. */
const retained = (prefix) => companion.broker.retainedTopics().filter((topic) => topic.startsWith(prefix));
const attributes = ([longitude, latitude], gps_accuracy) =>
  JSON.stringify({ latitude, longitude, gps_accuracy });

function locatedScan(place, ago, fields) {
  const [lng, lat] = offset(500 * place);
  return scanAt(place, nowSeconds() - ago, {
    location: { lat: +lat.toFixed(6), lng: +lng.toFixed(6), accuracy: 20 },
    ...fields,
  });
}

const batch = (scans, backlog) =>
  encodeBatch({ logId: 1, lost: 0, backlog, reportSeconds: 60, batteryMillivolts: 3750, scans });

test.after.each(() => companion.stop());

test("one device with all its components, in the documented keys", async () => {
  const mqtt = await start();
  writeZones(companion.data, "mira", [circle("Büro"), circle("Bäro")]);
  await companion.send("locator/mira/bike/log", batch([locatedScan(0, 0)], 0));
  await mqtt.until(POSITION, attributes(CENTRE, 20));
  await until("the zones", () => retained("homeassistant/").length === 14);
  const ids = new Set();
  for (const topic of retained("homeassistant/")) {
    const [, component] = /^homeassistant\/(\w+)\/[\w-]+\/[\w-]+\/config$/.exec(topic);
    const config = JSON.parse(await until(topic, () => mqtt.on(topic).at(-1)));
    assert.equal(
      Object.keys(config).filter((key) => !DOCUMENTED[component].includes(key)),
      [],
      topic,
    );
    assert.equal(
      [config.device.identifiers, config.origin.name],
      [["wifi-locator_mira_bike"], "WiFi Locator"],
    );
    ids.add(config.unique_id ?? `${config.type} ${config.subtype}`);
    if (config.availability_topic) await mqtt.until(config.availability_topic, "online");
  }
  assert.is(ids.size, 14);
  for (const [id, state] of Object.entries({
    battery: "50",
    voltage: "3.75",
    backlog: "0",
    moving: "OFF",
    overdue: "OFF",
  })) {
    await mqtt.until(`wifi-locator/mira/bike/${id}`, state);
  }
  writeZones(companion.data, "mira", []);
  await until("the zones to go", () => !retained("").some((topic) => topic.includes("zone_")));
});

test("a user's Home Assistant hears only that user, and again when it restarts", async () => {
  const users = { admin: "password-a", mira: "password-m" };
  const mira = { username: "mira", password: users.mira };
  const mqtt = await start({ users }, mira);
  for (const device of ["eve/phone", "mira/bike"])
    await companion.send(`owntracks/${device}`, location(CENTRE, { batt: 80 }));
  await mqtt.until("wifi-locator/mira/bike/battery", "80");
  await mqtt.until("wifi-locator/status", "online");
  await mqtt.until(POSITION, attributes(CENTRE, 10));
  await (await companion.connect(mira)).publishAsync("homeassistant/status", "online", { qos: 1 });
  await until("the repeat", () => mqtt.on(TRACKER).length === 2 && mqtt.on(POSITION).length === 2);
  assert.equal(
    mqtt.heard.filter(({ topic }) => topic.includes("eve")),
    [],
  );
});

test("a backlog does not replay its positions, crossings or starts", async () => {
  const mqtt = await start();
  writeZones(companion.data, "mira", [circle("shop", 100, offset(500))]);
  for (const place of [0, 1, 2]) {
    await companion.send(
      "locator/mira/bike/log",
      batch([locatedScan(place, 4000 - 1000 * place)], 9 - place),
    );
    await mqtt.until(`wifi-locator/mira/bike/backlog`, String(9 - place));
    const stored = () => companion.json("/api/0/locations?user=mira&device=bike");
    await until("the position", async () => (await stored()).count > place);
  }
  await companion.send("locator/mira/bike/log", batch([locatedScan(0, 1200), locatedScan(0, 0)], 0));
  await mqtt.until(POSITION, attributes(CENTRE, 20));
  assert.is(mqtt.on(POSITION).length, 1);
  assert.equal(
    mqtt.heard.filter(({ topic }) => topic.endsWith("/trigger")),
    [],
  );
});

test("Google's coordinates are withheld, or if allowed are not retained", async () => {
  for (const publishGoogle of [false, true]) {
    const mqtt = await start({ settings: { locate: { publishGoogle } } });
    writeZones(companion.data, "mira", [circle("home")]);
    await companion.send("locator/mira/bike/last", locatedScan(0, 0, { location_source: "google" }));
    await mqtt.until(POSITION, publishGoogle ? attributes(CENTRE, 20) : attributes([null, null]));
    await until("the transition", () => mqtt.events("mira/bike").length);
    assert.is(mqtt.events("mira/bike")[0].lat, publishGoogle ? CENTRE[1] : undefined);
    assert.is(retained(POSITION).length, publishGoogle ? 0 : 1);
    await companion.stop();
  }
});

test("what was announced is taken back after a deletion while stopped, or when discovery is turned off", async () => {
  const mqtt = await start();
  for (const device of ["bike", "phone"]) await companion.send(`owntracks/mira/${device}`, location(CENTRE));
  await mqtt.until("wifi-locator/mira/phone/position", attributes(CENTRE, 10));
  await companion.stop();
  const { data } = companion;
  const { store, close } = await openCompanion({ data }, FEATURES);
  await deleteDevice(store, { user: "mira", device: "bike" });
  await close();
  await start({ data });
  await until("the bike to go", () => !retained("").some((topic) => topic.includes("bike")));
  assert.is(retained("homeassistant/").length, 7);
  await companion.stop();
  await start({ data, settings: { homeAssistant: { enabled: false } } });
  await until("the phone to go", () => !retained("").some((topic) => topic.includes("phone")));
});

test.run();
