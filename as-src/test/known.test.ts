import { test } from "uvu";
import * as assert from "uvu/assert";
import { createDevice } from "../../host-sim/device.ts";
import { Status } from "../../protocol/host-calls.ts";
import { DRIFTS, engines, HOME, HOME_SETTINGS, inReach, recordingBroker, street } from "./support.ts";

const WORK = { ssid: "Work", password: "office-key", online: true };
const node = (n, more) => ({
  ssid: HOME.ssid,
  auth: "WPA2_PSK",
  bssid: `10:00:00:00:00:0${n}`,
  rssi: -90 - n,
  ...more,
});
const mesh = (scans) => [1, 2, 3].reduce((all, n) => inReach(all, undefined, node(n, { channel: n })), scans);
const joinsOf = ({ wakes }, field) => wakes.map(({ joins }) => joins.map((join) => join[field]));
const nodesOf = (device) =>
  joinsOf(device, "bssid").map((tried) => tried.map((bssid) => bssid.at(-1)).join(""));
const seeksOf = ({ wakes }) => wakes.map(({ scans }) => scans.flatMap(({ ssid }) => ssid ?? []).join());
const wakesThatJoin = ({ wakes }) => wakes.flatMap(({ joins }, n) => (joins.length ? [n] : []));

async function tracker(scans, networks, { settings, onPacket, ...options } = {}) {
  const broker = await recordingBroker({ onPacket });
  const device = await createDevice({
    world: { scans, networks, clock_set: true, clock_drift_ppm: DRIFTS[0] },
    settings: { ...HOME_SETTINGS, mqtt_url_log: broker.url("log"), ...settings },
    ...options,
  });
  return { device, broker, arrived: () => new Set(broker.logged().map(({ id }) => id)).size };
}

for (const engine of engines()) {
  test(`${engine}: a hidden network is asked for by name, and then known by its address`, async () => {
    const scans = inReach(street(4), (n) => n > 0);
    const { device, arrived } = await tracker(scans, [{ ...HOME, hidden: true }], { engine });
    await device.run();
    assert.is(arrived(), 4);
    assert.equal(seeksOf(device), ["", "Home", "", ""]);
    assert.equal((await device.exportScans()).at(-1).aps.at(-1).ssid, "");
  });
}

test("a network that has been heard by name is not asked for, and one that hides later is still joined", async () => {
  const stranger = { ssid: "", auth: "WPA2_PSK", bssid: "10:00:00:00:09:09" };
  const scans = inReach(
    inReach(street(3), (n) => n !== 1),
    undefined,
    stranger,
  );
  const { device } = await tracker(scans, [HOME]);
  await device.run(2);
  device.setNetworks([{ ...HOME, hidden: true }]);
  await device.run();
  assert.equal(seeksOf(device), ["", "", ""]);
  assert.equal(joinsOf(device, "status"), [[Status.OK], [], [Status.OK]]);
});

test("further networks are joined too, hidden or open, and home comes first", async () => {
  const phone = { ssid: "Phone", password: "hotspot-key", online: true, hidden: true };
  const guest = { ssid: "Guest", password: "", online: true };
  const places = [[WORK], [phone], [guest], [WORK, HOME]];
  const scans = street(4).map((scan, n) => ({
    ...scan,
    aps: [
      ...scan.aps,
      ...places[n].map(({ ssid, password }, k) =>
        node(2 * n + k, { ssid, channel: 6, auth: password ? "WPA2_PSK" : "OPEN" }),
      ),
    ],
  }));
  const wifi_networks = [WORK, phone, guest].map(({ ssid, password }) => ({ ssid, password }));
  const { device, arrived } = await tracker(scans, [HOME, WORK, phone, guest], {
    settings: { wifi_networks },
  });
  await device.run();
  assert.equal(joinsOf(device, "ssid"), [["Work"], ["Phone"], ["Guest"], ["Home"]]);
  assert.is(arrived(), 4);
});

test("a known network that leads nowhere gives way to another in reach", async () => {
  const scans = inReach(inReach(street(4)), undefined, node(2, { ssid: WORK.ssid }));
  const wifi_networks = [{ ssid: WORK.ssid, password: WORK.password }];
  const { device, arrived } = await tracker(scans, [{ ...HOME, online: false }, WORK], {
    settings: { wifi_networks },
  });
  await device.run();
  assert.equal(joinsOf(device, "ssid").flat(), ["Home", "Home", "Work", "Work"]);
  assert.is(arrived(), 4);
});

test("after a failed join another access point is tried, and the one that worked comes first from then on", async () => {
  const refusing = [node(1).bssid, node(2).bssid];
  const { device, arrived } = await tracker(mesh(street(2)), [{ ...HOME, refusing }]);
  await device.run();
  assert.equal(nodesOf(device), ["123", "3"]);
  assert.is(arrived(), 2);
});

test("while a whole mesh is down, its access points take turns", async () => {
  const { device } = await tracker(mesh(street(30)), [{ ...HOME, fails: "timeout" }]);
  await device.run();
  assert.equal(nodesOf(device).filter(Boolean), ["123", "2", "3", "1"]);
});

test("the WPA2 key is derived once, anew for a new password, and never for WPA3", async () => {
  const lengths = async (auth) => {
    const { device, arrived } = await tracker(inReach(street(6), undefined, node(1, { auth })), [HOME]);
    await device.run(3);
    device.setNetworks([{ ...HOME, password: "changed-key" }]);
    await device.configure({ wifi_password: "changed-key" });
    await device.run();
    assert.is(arrived(), 6, auth);
    return device.wakes.map(({ awakeMs }) => awakeMs);
  };
  const [kept, derived] = [await lengths("WPA2_PSK"), await lengths("UNKNOWN")];
  assert.equal(
    kept.map((ms, n) => ms < derived[n] - 200),
    [false, true, true, false, true, true],
  );
  await lengths("WPA2_WPA3_PSK");
});

test("an address is used again for half its lease, and for half an hour at most", async () => {
  for (const [lease_seconds, asks] of [
    [86_400, 3],
    [1200, 8],
    [240, 60],
  ]) {
    const { device, broker } = await tracker(inReach(street(60)), [{ ...HOME, lease_seconds }]);
    await device.run();
    assert.is(broker.batches().length, 60);
    assert.is(device.wakes.filter(({ awakeMs }) => awakeMs > 2600).length, asks);
  }
});

test("a network that passes nothing without DHCP costs one report, and is then asked each time", async () => {
  const { device, broker, arrived } = await tracker(inReach(street(60)), [{ ...HOME, needs_dhcp: true }]);
  await device.run();
  assert.equal([broker.batches().length, arrived()], [59, 60]);
});

test("a network that keeps failing is paused without the saver too, and a move ends the pause", async () => {
  const scans = inReach([...street(34), ...street(2, { first: 34, stride: 8 })]);
  const { device, arrived } = await tracker(scans, [{ ...HOME, fails: "dhcp" }]);
  await device.run(34);
  const tries = wakesThatJoin(device);
  assert.equal(tries, [0, 1, 14, 27]);
  device.setNetworks([HOME]);
  await device.run(1);
  assert.is(arrived(), 35);
});

test("a network that is only slow still gets its whole time now and then", async () => {
  const { device } = await tracker(inReach(street(120)), [{ ...HOME, fails: "dhcp" }]);
  await device.run();
  assert.ok(device.wakes.slice(1).some(({ awakeMs }) => awakeMs > 8000));
});

test("another topic's silent broker is paused by itself, and does not hold up the log", async () => {
  for (const setting of ["mqtt_url_last", "mqtt_url_all"]) {
    const { device, broker } = await tracker(inReach(street(30)), [HOME], {
      settings: { [setting]: "mqtt://192.0.2.1/old" },
    });
    await device.run();
    assert.is(broker.batches().length, 30);
    const tries = device.wakes.filter(({ connections }) =>
      connections.some(({ host }) => host === "192.0.2.1"),
    );
    assert.ok(tries.length >= 3 && tries.length <= 5, `${setting}: ${tries.length} tries`);
  }
});

test("a broker with a small packet limit gets smaller batches, and larger ones again when it can", async () => {
  let limit = 700;
  const onPacket = ({ length }) => (length > limit ? "drop" : undefined);
  const scans = inReach(street(700, { stride: 1, size: 10 }), (n) => n === 100 || n === 101 || n === 699);
  const { device, broker } = await tracker(scans, [HOME], { onPacket });
  await device.run(102);
  assert.equal(
    broker.logged().map(({ id }) => id),
    scans.slice(0, 102).map(({ id }) => id),
  );
  assert.is(broker.batches().at(-1).backlog, 0);
  const largest = () => Math.max(...broker.batches().map((batch) => batch.scans.length));
  const small = largest();
  limit = Infinity;
  await device.run();
  assert.ok(largest() >= 2 * small, `${largest()} after ${small}`);
});

test("a broker that takes no batch at all is not hammered", async () => {
  const onPacket = ({ cmd }) => (cmd === "publish" ? "drop" : undefined);
  const { device } = await tracker(
    inReach(street(110), (n) => n >= 100),
    [HOME],
    { onPacket },
  );
  await device.run();
  const connections = device.wakes.slice(102).map((wake) => wake.connections.length);
  assert.ok(Math.max(...connections) === 1 && connections.includes(0), String(connections));
});

test.run();
