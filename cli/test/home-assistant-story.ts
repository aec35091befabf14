import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { accessPoint, HOME, HOME_SETTINGS, inReach } from "../../as-src/test/support.ts";
import { teach } from "../../companion/features/import/survey.ts";
import { startTestCompanion } from "../../companion/test/support.ts";
import { circle, location, offset, watch, writeZones } from "../../companion/test/zones/support.ts";
import { nowSeconds } from "../../companion/core/base/time.ts";
import { createDevice } from "../../host-sim/device.ts";
import { encodeBatch } from "../../protocol/batch.ts";
import { packagePath } from "../../protocol/paths.ts";
import { hasHomeAssistant, startHomeAssistant } from "../../test/support/home-assistant.ts";
import { startMosquitto } from "../../test/support/mosquitto.ts";
import { freePort, scratchFolder, until } from "../../test/support/process.ts";
import { hasTool } from "../../test/support/tools.ts";

// A simulated bike, the companion, a broker and a real Home Assistant. The tests are the steps of one story.

/** On the equator, where it is now midnight. */
const HOUSE = [((540 - (nowSeconds() % 86_400) / 240) % 360) * 0.99 - 178, 0];
const PLACES = { house: HOUSE, park: offset(900, 0, HOUSE) };
const BIKE = "device_tracker.mira_bike";
const ODD_ZONE = "{{ 1/0 }} Büro/+#";
let mosquitto, port, companion, mqtt, hass, folder, bike;
let clock = nowSeconds() - 600;

function heardAt(place) {
  const first = 10 * Object.keys(PLACES).indexOf(place);
  return [0, 1, 2, 3, 4, 5].map((n) => accessPoint(first + n, -50 - 3 * n));
}

/** The bike wakes four times at a place, which is long enough to count as resting there. */
async function rideTo(place) {
  const scans = inReach([1, 2, 3, 4].map(() => ({ timestamp: (clock += 15), aps: heardAt(place) })));
  const world = { scans, networks: [HOME], clock_set: true };
  const settings = {
    ...HOME_SETTINGS,
    scan_interval: 10,
    mqtt_url_log: `mqtt://127.0.0.1:${port}/locator/mira/bike/log`,
  };
  if (bike) await bike.setWorld(world);
  else bike = await createDevice({ world, settings });
  await bike.run();
  await shows(BIKE, place === "house" ? "home" : "not_home");
}

async function shows(entity, state) {
  let shown;
  const check = async () => (shown = await hass.render(`{{ states("${entity}") }}`)) === state;
  await until(entity, check).catch(() => assert.is(shown, state, `${entity}\n${hass.running.stderr}`));
}

async function ownerAt(point) {
  await companion.send("owntracks/mira/phone", location(point, { tst: ++clock }));
  const longitude = "{{ state_attr('device_tracker.mira_phone', 'longitude') }}";
  await until("the owner", async () => (await hass.render(longitude)) === point[0]);
}

function startHass(protocol) {
  folder = scratchFolder();
  cpSync(packagePath("deploy/home-assistant/blueprints"), join(folder, "blueprints/automation/locator"), {
    recursive: true,
  });
  cpSync(packagePath("deploy/home-assistant/wait-for-arrival.yaml"), join(folder, "wait-for-arrival.yaml"));
  writeFileSync(join(folder, "automations.yaml"), "[]");
  const settings = [
    `homeassistant: { longitude: ${HOUSE[0]}, latitude: 0.0001, elevation: 0, time_zone: UTC, country: AT }`,
    "sun:",
    "zone:",
    "automation: !include automations.yaml",
    "script:",
    "  wait_for_arrival: !include wait-for-arrival.yaml",
  ];
  writeFileSync(join(folder, "configuration.yaml"), settings.join("\n"));
  hass = startHomeAssistant(folder, port, protocol);
}

async function useBlueprints() {
  const tracker = await hass.render(`{{ device_id("${BIKE}") }}`);
  const say = (topic, payload) => [{ service: "mqtt.publish", data: { topic, payload } }];
  const inputs = {
    "theft-alarm": { tracker, owner: "device_tracker.mira_phone", alarm: say("test/alarm", "stolen") },
    "arrival-lights": { tracker, lights: { entity_id: "light.porch" } },
    "needs-attention": {
      overdue: "binary_sensor.mira_bike_overdue",
      battery: "sensor.mira_bike_battery",
      low_for: { seconds: 0 },
      alert: say("test/alert", "{{ reason }}: {{ message }}"),
    },
  };
  const automations = Object.entries(inputs).map(([alias, input]) => {
    return { alias, use_blueprint: { path: `locator/${alias}.yaml`, input } };
  });
  writeFileSync(join(folder, "automations.yaml"), JSON.stringify(automations));
  await companion.send("homeassistant/light/porch/config", { name: "Porch", command_topic: "test/porch" });
  await until("the light", () => hass.render("{{ states.light.porch is not none }}"));
  await hass.call("automation.reload");
  for (const alias of Object.keys(inputs)) await shows(`automation.${alias.replace("-", "_")}`, "on");
  // Home Assistant subscribes to triggers a moment later. An entity that is discovered after them shows when.
  await companion.send("test/ready", "ON", { retain: true });
  await companion.send("homeassistant/binary_sensor/ready/config", {
    name: "Ready",
    state_topic: "test/ready",
  });
  await shows("binary_sensor.ready", "on");
}

async function startServing(options = {}) {
  companion = await startTestCompanion({ broker: mosquitto?.url, mqttPort: port, ...options });
  mqtt = await watch(companion);
}

const waitForArrival = (data) => hass.call("script.wait_for_arrival", data, true);

export function tellStory({ embedded, protocol }) {
  if (!hasHomeAssistant() || !(embedded || hasTool("mosquitto"))) return;
  test.before(async () => {
    port = await freePort();
    if (!embedded) mosquitto = await startMosquitto({ port });
    await startServing();
    startHass(protocol);
    writeZones(companion.data, "mira", [circle("home", 100, HOUSE), circle(ODD_ZONE, 100, PLACES.park)]);
    const survey = Object.entries(PLACES).flatMap(([place, [lng, lat]]) =>
      [1, 2, 3].map((n) => ({
        timestamp: clock - 1000 * n,
        aps: heardAt(place),
        location: { lat, lng, accuracy: 10 },
      })),
    );
    await teach(companion.store, "", survey);
    await hass.render("started");
  });

  test.after(async () => {
    await hass.running.stop("SIGKILL");
    await companion.stop();
    await mosquitto?.stop();
  });

  test("it discovers the bike as one device, at home", async () => {
    await rideTo("house");
    const entities = {
      "binary_sensor.mira_bike_in_1_0_buro": "off",
      "binary_sensor.mira_bike_in_home": "on",
      "binary_sensor.mira_bike_moving": "off",
      "binary_sensor.mira_bike_overdue": "off",
      "sensor.mira_bike_backlog": 0,
      "sensor.mira_bike_battery": "unknown",
    };
    for (const [entity, state] of Object.entries(entities)) await shows(entity, state);
    const all = [...Object.keys(entities), BIKE, "sensor.mira_bike_last_seen"];
    assert.equal(await hass.render(`{{ device_entities(device_id("${BIKE}")) | sort }}`), all.sort());
    const silence = await hass.render(
      "{{ now().timestamp() - as_timestamp(states('sensor.mira_bike_last_seen')) }}",
    );
    assert.ok(silence >= 0 && silence < 300, `${silence} s`);
    await ownerAt(offset(-5000, 0, HOUSE));
    await useBlueprints();
  });

  test("it leaves with no owner near: the alarm sounds, and waiting for it times out", async () => {
    await rideTo("park");
    await mqtt.until("test/alarm", "stolen");
    await shows("binary_sensor.mira_bike_in_home", "off");
    await shows("binary_sensor.mira_bike_in_1_0_buro", "on");
    assert.equal(await waitForArrival({ tracker: BIKE, timeout: { milliseconds: 200 } }), { arrived: false });
  });

  test("its owner rides it home at night: the lights go on, the waiting ends, and no alarm sounds", async () => {
    await ownerAt(offset(450, 0, HOUSE));
    const waits = [BIKE, "binary_sensor.mira_bike_in_home"].map((tracker) =>
      waitForArrival({ tracker, timeout: 120 }),
    );
    await until("both waits", () =>
      hass.render("{{ state_attr('script.wait_for_arrival', 'current') == 2 }}"),
    );
    await rideTo("house");
    assert.equal(await Promise.all(waits), [{ arrived: true }, { arrived: true }]);
    await mqtt.until("test/porch", "ON");
    await until("the start", () => mqtt.on("wifi-locator/mira/bike/moving/trigger").length === 2);
  });

  test("by day the lights stay off", async () => {
    await hass.setState("sun.sun", "above_horizon");
    await rideTo("park");
    await rideTo("house");
    await until(
      "the arrival",
      () => mqtt.told("mira/bike").filter((told) => told === "enter home").length === 3,
    );
  });

  test("a low battery raises an alert", async () => {
    const status = { logId: 1, lost: 0, backlog: 0, reportSeconds: 60, scans: [] };
    for (const [batteryMillivolts, percent] of [
      [4200, 100],
      [3390, 10],
    ]) {
      await companion.send("locator/mira/bike/log", encodeBatch({ ...status, batteryMillivolts }));
      await shows("sensor.mira_bike_battery", percent);
    }
    await mqtt.until("test/alert", "battery: mira bike has 10% of its battery left");
    // By now Home Assistant has dealt with all that came before.
    assert.equal([mqtt.on("test/porch").length, mqtt.on("test/alarm").length], [1, 1]);
  });

  test("availability follows the companion, and silence makes the bike overdue", async () => {
    await companion.stop();
    await shows(BIKE, "unavailable");
    await startServing({ data: companion.data, settings: { homeAssistant: { overdueSeconds: 2 } } });
    await shows(BIKE, "home");
    await until("the alert", () => mqtt.on("test/alert").includes("overdue: mira bike is overdue"));
  });

  test("Home Assistant has found no fault in any message, and a deleted device goes", async () => {
    const faults = hass.running.stderr
      .split("\n")
      .filter((line) => /^(WARNING|ERROR):(?!asyncio)/.test(line));
    // The embedded broker was down while the companion restarted.
    const outage = /Disconnected from MQTT server|The client is not currently connected/;
    assert.equal(
      faults.filter((line) => !(embedded && outage.test(line))),
      [],
    );
    await companion.get("/api/0/devices?user=mira&device=bike", { method: "DELETE" });
    await until("the removal", () =>
      hass.render("{{ states | selectattr('entity_id', 'search', 'bike') | list == [] }}"),
    );
    await shows("device_tracker.mira_phone", "not_home");
  });
}
