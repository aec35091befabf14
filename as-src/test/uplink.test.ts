import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { createDevice } from "../../host-sim/device.ts";
import { ssidFields } from "../../protocol/scan.ts";
import { createAuthority } from "../../test/support/certificates.ts";
import { until } from "../../test/support/process.ts";
import {
  accessPoint,
  engines,
  essence,
  HOME,
  HOME_SETTINGS,
  inReach,
  recordingBroker,
  street,
} from "./support.ts";

function deviceFor(scans, settings, { network = HOME, world, ...options } = {}) {
  return createDevice({
    world: { scans, clock_set: true, networks: [network], ...world },
    settings: { ...HOME_SETTINGS, ...settings },
    ...options,
  });
}
const walk = (count, chosen) => inReach(street(count, { stride: 2, size: 10 }), chosen);
const json = ({ payload }) => JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(payload));
const urls = (broker) => ({
  mqtt_url_log: broker.url("log"),
  mqtt_url_last: broker.url("last"),
  mqtt_url_all: broker.url("all"),
});

for (const engine of engines()) {
  test(`${engine}: odd SSIDs arrive whole on all three topics, over one connection`, async () => {
    const names = [
      "",
      "x".repeat(32),
      'a"b\\c\n\0',
      "\ufeffé😀",
      [0xff, 0x41],
      [0xe2, 0x82],
      [0xed, 0xa0, 0x80],
      [0xf0, 0x9f, 0x41],
      [0xc0, 0x80],
      Array(32).fill(0xfe),
    ];
    const aps = names.map((name, n) => ({ ...accessPoint(n, -40 - n), ...ssidFields(Buffer.from(name)) }));
    const scans = inReach([{ ...street(1)[0], aps }]);
    const broker = await recordingBroker();
    const login = { mqtt_client_id: "bike-1", mqtt_username: "mira", mqtt_password: "pä55" };
    const device = await deviceFor(
      scans,
      { ...urls(broker), ...login },
      { engine, network: { ...HOME, sockets: { trickle: 1 } } },
    );
    await device.run();

    const expected = { id: 1, timestamp: scans[0].timestamp, moving: false, aps };
    assert.equal(json(broker.on("last")[0]), expected);
    assert.equal(json(broker.on("all")[0]), [expected]);
    assert.equal(broker.logged(), [expected]);
    await until("DISCONNECT", () => broker.packets.at(-1).cmd === "disconnect");
    const [connect, ...rest] = broker.packets;
    assert.equal(
      [connect.protocolVersion, connect.clientId, connect.username, String(connect.password)],
      [4, "bike-1", "mira", "pä55"],
    );
    assert.equal(
      rest.slice(0, -1).map(({ topic, qos, retain }) => [topic, qos, retain]),
      [
        ["locator/mira/bike/last", 1, true],
        ["locator/mira/bike/log", 1, false],
        ["locator/mira/bike/all", 1, true],
      ],
    );
    assert.equal(broker.errors, []);
  });
}

test("`all` holds the newest 500, every mqtt_wait_cycles, and may go to another broker", async () => {
  const [one, other] = [await recordingBroker(), await recordingBroker()];
  const scans = walk(527, (index) => index >= 520);
  const device = await deviceFor(scans, {
    mqtt_url_last: one.url("last"),
    mqtt_url_all: other.url("all"),
    mqtt_wait_cycles: 3,
  });
  await device.run();
  assert.equal(
    one.on("last").map((packet) => json(packet).id),
    [521, 522, 523, 524, 525, 526, 527],
  );
  assert.equal(
    other.on("all").map((packet) => json(packet).at(-1).id),
    [521, 524, 527],
  );
  assert.equal(essence(json(other.on("all")[2])), essence(scans.slice(-500)));
});

test("with the connection cut at any packet, the next wake goes on from the last acknowledgement", async () => {
  const broker = await recordingBroker();
  const scans = walk(182, (index) => index >= 180);
  const before = await deviceFor(scans, urls(broker));
  await before.run(180);
  await before.clone().run(1);
  const packets = await until(
    "DISCONNECT",
    () => broker.packets.at(-1).cmd === "disconnect" && broker.packets.length,
  );
  assert.ok(broker.batches().length > 2);

  for (let at = 0; at < packets; at++) {
    for (const verdict of ["drop", "mute"]) {
      let seen = 0;
      Object.assign(broker, { packets: [], onPacket: () => (seen++ === at ? verdict : undefined) });
      await before.clone().run(2);
      await until("DISCONNECT", () => broker.packets.at(-1).cmd === "disconnect");
      const sent = broker.logged();
      const once = [...new Map(sent.map((scan) => [scan.id, scan])).values()];
      assert.equal(essence(once), essence(scans), `${verdict} at packet ${at}`);
      // Only a batch whose acknowledgement was lost may come again.
      assert.ok(sent.length - once.length <= (verdict === "mute" ? 128 : 0));
    }
  }
});

test("a connection that stalls or drops inside a packet loses nothing", async () => {
  const broker = await recordingBroker();
  const scans = walk(102, (index) => index >= 100);
  const before = await deviceFor(scans, { mqtt_url_log: broker.url("log") });
  await before.run(100);
  for (const fault of [
    "stall_after_sent",
    "drop_after_sent",
    "stall_after_received",
    "drop_after_received",
  ]) {
    for (const bytes of fault.endsWith("sent") ? [5, 2000, 4000] : [1, 6, 11]) {
      broker.packets = [];
      const device = before.clone();
      device.setNetworks([{ ...HOME, sockets: { [fault]: bytes } }]);
      assert.ok((await device.run(1)).wakes[0].awakeMs < 20_000);
      device.setNetworks([HOME]);
      await device.run(1);
      assert.is(new Set(broker.logged().map(({ id }) => id)).size, 102, `${fault} ${bytes}`);
      assert.equal(device.faults, []);
    }
  }
});

test("only the right acknowledgement moves the cursor", async () => {
  for (const answer of [
    [0x40, 2, 9, 9],
    [0x20, 2, 0, 1],
    [0x40, 0xff, 0xff, 0xff, 0xff],
  ]) {
    const broker = await recordingBroker({
      onPacket: ({ cmd }) => (cmd === "publish" ? Buffer.from(answer) : undefined),
    });
    await (await deviceFor(walk(2), { mqtt_url_log: broker.url("log") })).run();
    assert.equal(
      broker.logged().map(({ id }) => id),
      [1, 1, 2],
    );
  }
});

test("a broker that refuses the login is tried once a wake and sent nothing", async () => {
  const broker = await recordingBroker({ onPacket: () => Buffer.from([0x20, 2, 0, 5]) });
  await (await deviceFor(walk(2), urls(broker))).run();
  assert.equal(
    broker.packets.map(({ cmd }) => cmd),
    ["connect", "connect"],
  );
});

test("the cursor outlasts a power loss, and starts over for a new destination", async () => {
  const [broker, other] = [await recordingBroker(), await recordingBroker()];
  const device = await deviceFor(
    walk(102, (index) => index >= 99),
    { mqtt_url_log: broker.url("log") },
  );
  await device.run(100);
  device.powerCycle();
  await device.run(1);
  assert.is(broker.logged().length, 101);
  await device.configure({ mqtt_url_log: other.url("log") });
  await device.run(1);
  assert.is(other.logged().length, 102);
});

test("batches report the scans evicted unsent, the backlog and the battery", async () => {
  const broker = await recordingBroker();
  const options = { board: { MAX_STORED_SCANS: 100 }, world: { battery_mv: 3812 } };
  const scans = walk(300, (index) => index === 19 || index === 299);
  await (await deviceFor(scans, { mqtt_url_log: broker.url("log") }, options)).run();
  const [first, second, ...rest] = broker.batches();
  assert.equal([first.lost, first.backlog, first.batteryMillivolts, first.reportSeconds], [0, 0, 3812, 60]);
  assert.equal([second.lost, second.scans[0].id, second.backlog], [180, 201, 100 - second.scans.length]);
  assert.equal([rest.at(-1).lost, rest.at(-1).backlog, rest.at(-1).logId], [180, 0, first.logId]);
});

test("TLS is verified, against the owner's authority if there is one", async () => {
  const [authority, stranger] = [createAuthority(), createAuthority()];
  const pem = (path) => readFileSync(path, "utf8");
  async function delivered(names, settings, options) {
    const { cert, key } = authority.issue("broker", names);
    const broker = await recordingBroker({ tls: { cert: pem(cert), key: pem(key) } });
    await (await deviceFor(walk(1), { mqtt_url_log: broker.url("log"), ...settings }, options)).run();
    return broker.logged().length;
  }
  assert.is(await delivered(undefined, { mqtt_ca: pem(authority.cert) }), 1);
  assert.is(await delivered(undefined, {}, { trust: pem(authority.cert) }), 1);
  assert.is(await delivered(undefined, {}), 0);
  assert.is(await delivered(undefined, { mqtt_ca: pem(stranger.cert) }), 0);
  assert.is(await delivered("DNS:other.example", { mqtt_ca: pem(authority.cert) }), 0);
});

test("scans from before the clock was set are dated if power held, and flagged if not", async () => {
  const scans = walk(150, (index) => index === 140);
  const device = await deviceFor(scans, {}, { world: { clock_set: false } });
  await device.run(30);
  device.powerCycle();
  await device.run();
  const stored = await device.exportScans();
  assert.ok(
    stored.slice(0, 30).every(({ timestamp, time_valid }) => timestamp === 0 && time_valid === false),
  );
  assert.equal(essence(stored.slice(30)), essence(scans.slice(30)));
  assert.ok(stored.slice(30).every((scan) => !("time_valid" in scan)));
});

test("a home with a broker but no internet gets the scans, and their dates later", async () => {
  const broker = await recordingBroker();
  const routes = { "broker.lan:1883": new URL(broker.url("")).host };
  const scans = walk(40, (index) => index < 3 || index === 39);
  const options = { network: { ...HOME, online: false, routes }, world: { clock_set: false } };
  const device = await deviceFor(scans, { mqtt_url_log: "mqtt://broker.lan/locator/mira/bike/log" }, options);
  await device.run(3);
  assert.equal(
    broker.logged().map(({ time_valid }) => time_valid),
    [false, false, false],
  );
  device.setNetworks([{ ...HOME, routes }]);
  await device.run();
  assert.equal(essence(broker.logged().slice(3)), essence(scans));
});

test("where NTP is blocked, the time comes from the probe's Date", async () => {
  const scans = walk(3, (index) => index === 1);
  const device = await deviceFor(
    scans,
    {},
    { network: { ...HOME, ntp: false }, world: { clock_set: false } },
  );
  await device.run();
  (await device.exportScans()).forEach(({ timestamp }, index) =>
    assert.ok(Math.abs(timestamp - scans[index].timestamp) <= 1),
  );
});

test("it joins by the BSSID and channel just heard, and only when there is something to do", async () => {
  const device = await deviceFor(walk(300), {});
  await device.run();
  const joined = device.wakes.flatMap(({ joins }, index) => (joins.length ? [index] : []));
  assert.is(joined.length, 2, "once at first and once four hours on, for the clock");
  assert.equal([device.wakes[0].joins[0].bssid, device.wakes[0].joins[0].channel], ["10:00:00:00:00:01", 6]);
  assert.equal(device.wakes[1].modules, ["scan"]);
});

test.run();
