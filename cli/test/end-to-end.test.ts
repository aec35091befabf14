import { readFileSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { once } from "node:events";
import { join } from "node:path";
import mqttPacket from "mqtt-packet";
import { test } from "uvu";
import * as assert from "uvu/assert";
import {
  accessPoint,
  DRIFTS,
  engines,
  essence,
  HOME,
  HOME_SETTINGS,
  inReach,
  street,
} from "../../as-src/test/support.ts";
import { ssidFields } from "../../protocol/scan.ts";
import { dataset, hasDatasets } from "../../test/support/datasets.ts";
import { startMosquitto } from "../../test/support/mosquitto.ts";
import { freePort, runLocator, scratchFolder, startLocator, until } from "../../test/support/process.ts";
import { hasTool } from "../../test/support/tools.ts";

// The built command from end to end: `locator sim` to a broker to `locator serve` and out of its API.

async function serve(args) {
  const url = `http://127.0.0.1:${await freePort()}`;
  const running = startLocator(["serve", "--http-port", new URL(url).port, ...args]);
  await until("the companion", async () => (await fetch(`${url}/healthz`)).ok);
  const scans = async (device) => (await fetch(`${url}/api/0/scans?user=mira&device=${device}`)).json();
  return { ...running, scans };
}

/** Runs a device that publishes on all three topics, and returns its flash. */
async function simulate(scans, { device, port, engine = "v8", flash: image, harsh }) {
  const [world, settings, flash] = ["world", "settings", "flash"].map((name) => join(scratchFolder(), name));
  const url = (leaf) => `mqtt://broker.lan/locator/mira/${device}/${leaf}`;
  const routes = { "broker.lan:1883": `127.0.0.1:${port}` };
  const networks = [{ ...HOME, routes, ...(harsh && { hidden: true, fail_share: 0.3 }) }];
  if (image) writeFileSync(flash, image);
  writeFileSync(world, JSON.stringify({ scans, networks, clock_drift_ppm: harsh?.drift }));
  writeFileSync(
    settings,
    JSON.stringify({
      ...HOME_SETTINGS,
      mqtt_url_log: url("log"),
      mqtt_url_last: url("last"),
      mqtt_url_all: url("all"),
      mqtt_wait_cycles: harsh ? 100 : 0,
    }),
  );
  const files = ["--world", world, "--settings", settings, "--flash", flash];
  const { code, stderr } = await runLocator([
    "sim",
    ...files,
    "--engine",
    engine,
    "--seed",
    "7",
    "--cycles",
    String(scans.length),
  ]);
  assert.is(code, 0, stderr);
  return readFileSync(flash);
}

async function assertServed(companion, device, scans) {
  await until("every scan", async () => (await companion.scans(device)).length >= scans.length);
  const served = await companion.scans(device);
  assert.equal(
    served.map(({ id }) => id),
    scans.map((_, index) => index + 1),
  );
  assert.equal(essence(served), essence(scans));
}

if (hasDatasets() && hasTool("mosquitto")) {
  for (const name of ["office-still-1", "mall-walk"]) {
    test(`${name} arrives complete, equal and once, through both brokers and under both engines`, async () => {
      const recorded = dataset(name);
      const scans = inReach(recorded, (index) => [300, 301, recorded.length - 1].includes(index));
      const flashes = [];
      for (const engine of engines()) {
        for (const outside of [false, true]) {
          const mosquitto = outside && (await startMosquitto());
          const port = mosquitto ? mosquitto.port : await freePort();
          const broker = mosquitto ? ["--broker", mosquitto.url] : ["--mqtt-port", String(port)];
          const companion = await serve(["--data", scratchFolder(), ...broker]);
          flashes.push(await simulate(scans, { device: "bike", port, engine }));
          await assertServed(companion, "bike", scans);
          assert.is(await companion.stop(), 0);
          if (mosquitto) await mosquitto.stop();
        }
      }
      assert.ok(flashes.every((flash) => flash.equals(flashes[0])));
    });
  }
}

if (hasDatasets()) {
  for (const name of ["office-still-1", "mall-walk"]) {
    test(`${name} arrives complete, once and dated with drift, a hidden network and joins that fail`, async () => {
      const recorded = dataset(name);
      // At home at first, in the middle and afterwards. The office is offline for two days and for seven.
      const atHome = (n) => n < 4 || (n >= 150 && n < 154) || n >= recorded.length;
      const last = recorded.at(-1);
      const afterwards = [1, 2, 3, 4].map((n) => ({ ...last, timestamp: last.timestamp + 60 * n }));
      const scans = inReach([...recorded, ...afterwards], atHome);
      const heard = essence(scans).map(({ aps }) =>
        aps.map((ap) => (ap.ssid === HOME.ssid ? { ...ap, ssid: "" } : ap)),
      );
      const port = await freePort();
      const companion = await serve(["--data", scratchFolder(), "--mqtt-port", String(port)]);
      for (const drift of DRIFTS) {
        for (const engine of engines()) {
          const device = `${engine}-${Math.abs(drift)}`;
          await simulate(scans, { device, port, engine, harsh: { drift } });
          const served = await companion.scans(device);
          assert.ok(served.length >= recorded.length, `${device}: ${served.length} scans`);
          served.forEach(({ id, aps }, n) => assert.equal([id, aps], [n + 1, heard[n]]));
          const worst = Math.max(
            ...served.map(({ timestamp }, n) => Math.abs(timestamp - scans[n].timestamp)),
          );
          assert.ok(worst <= 60, `${device}: a scan is dated ${worst} s wrong`);
        }
      }
      assert.is(await companion.stop(), 0);
    });
  }
}

test("odd SSIDs come out of the API as they were heard", async () => {
  const names = ["", "x".repeat(32), `"'\\\0,`, [0xff, 0xfe, 0x41], "é😀"];
  const aps = names.map((name, n) => ({ ...accessPoint(n, -40 - n), ...ssidFields(Buffer.from(name)) }));
  const scans = inReach(street(2).map((scan) => ({ ...scan, aps })));
  const port = await freePort();
  const companion = await serve(["--data", scratchFolder(), "--mqtt-port", String(port)]);
  await simulate(scans, { device: "odd", port });
  await assertServed(companion, "odd", scans);
  await companion.stop();
});

/** Passes MQTT on. `onAck` decides for each PUBACK whether the device gets it, or the connection is cut. */
async function relay(port, onAck) {
  const server = createServer((device) => {
    const broker = connect(port, "127.0.0.1");
    const parser = mqttPacket.parser().on("packet", async (packet) => {
      if (packet.cmd !== "puback" || (await onAck())) device.write(mqttPacket.generate(packet));
      else device.destroy();
    });
    broker.on("data", (bytes) => parser.parse(bytes));
    device.pipe(broker);
    for (const [one, other] of [
      [device, broker],
      [broker, device],
    ]) {
      one.on("error", () => undefined).on("close", () => other.destroy());
    }
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return server.address().port;
}

const backlog = inReach(street(412, { stride: 3, size: 10 }), (index) => index >= 400);

test("lost acknowledgements double no scan", async () => {
  const port = await freePort();
  const companion = await serve(["--data", scratchFolder(), "--mqtt-port", String(port)]);
  let acks = 0;
  await simulate(backlog, { device: "bike", port: await relay(port, () => ++acks > 20 || acks % 3 > 0) });
  await assertServed(companion, "bike", backlog);
  await companion.stop();
});

test("a companion killed the moment it acknowledges has lost nothing", async () => {
  const port = await freePort();
  const args = ["--data", scratchFolder(), "--mqtt-port", String(port)];
  let companion = await serve(args);
  // The device gets this acknowledgement, so it will never send that batch again.
  let acks = 0;
  let killed;
  const relayPort = await relay(port, () => {
    if (++acks === 3) killed = companion.stop("SIGKILL");
    return true;
  });
  const first = await simulate(backlog.slice(0, 401), { device: "bike", port: relayPort });
  await killed;
  companion = await serve(args);
  const kept = (await companion.scans("bike")).length;
  assert.ok(kept > 1 && kept < 401, `${kept} scans`);
  await simulate(backlog.slice(401), { device: "bike", port, flash: first });
  await assertServed(companion, "bike", backlog);
  await companion.stop();
});

test.run();
