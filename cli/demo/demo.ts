import { spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { teach } from "../../companion/import/survey.ts";
import { SHARED } from "../../companion/locate/radio-map.ts";
import { pause } from "../../companion/pause.ts";
import { startCompanion, type RunningCompanion } from "../../companion/start.ts";
import { createDevice, type Device } from "../../host-sim/device.ts";
import { listen } from "../../host-sim/live/listen.ts";
import { dayOut, ride } from "./outing.ts";
import { Town, TOWN_NETWORK } from "./town.ts";

export interface DemoOptions {
  httpPort: number;
  mqttPort: number;
  seed: number;
  open: boolean;
}

const TOPIC = "locator/demo/bike/log";
const RIDE_SCAN_SECONDS = 4;
const RIDE_METRES_PER_SCAN = 40;

const nowSeconds = (): number => Math.floor(Date.now() / 1000);

/** The port if it is free, or else 0, which takes any. */
async function portOrAny(port: number): Promise<number> {
  const server = createServer();
  const free = await listen(server, port).then(
    () => port,
    () => 0,
  );
  await new Promise((resolve) => server.close(resolve));
  return free;
}

function openBrowser(url: string): void {
  const openers: Partial<Record<NodeJS.Platform, string>> = { darwin: "open", win32: "explorer" };
  const opener = spawn(openers[process.platform] ?? "xdg-open", [url], { stdio: "ignore", detached: true });
  // Without a browser there is still the printed address.
  opener.on("error", () => {}).unref();
}

/** A device that has been out of reach for the last hours, with all of those scans in its flash. */
async function deviceAfterDayOut(town: Town, mqttUrl: string, seed: number): Promise<Device> {
  const points = dayOut();
  const start = nowSeconds() - 60 * points.length;
  const scans = points.map((point, minute) => ({ timestamp: start + 60 * minute, aps: town.hear(point) }));
  const { ssid, password } = TOWN_NETWORK;
  const device = await createDevice({ world: { scans, clock_set: true }, seed, record: false });
  await device.run();
  await device.configure({ wifi_ssid: ssid, wifi_password: password, mqtt_url_log: `${mqttUrl}/${TOPIC}` });
  return device;
}

/** Each wake happens now, and the first also sends the day's backlog. */
async function rideOn(town: Town, device: Device, signal: AbortSignal): Promise<void> {
  for (const point of ride(RIDE_METRES_PER_SCAN)) {
    if (signal.aborted) return;
    await device.setWorld({
      scans: [{ timestamp: nowSeconds(), aps: town.hear(point) }],
      networks: [TOWN_NETWORK],
    });
    await device.run(1);
    for (const fault of device.faults.splice(0)) console.error(`The device had a fault in ${fault}`);
    await pause(RIDE_SCAN_SECONDS * 1000, signal);
  }
}

function announce({ url, mqttUrl }: RunningCompanion): void {
  console.log(`
WiFi Locator demo: a simulated bike in a made-up town, located by WiFi alone and offline.

  Map        ${url}/
  Positions  ${url}/api/0/locations?user=demo&device=bike
  Scans      ${url}/api/0/scans?user=demo&device=bike
  Broker     ${mqttUrl}, topic owntracks/demo/bike

Press Ctrl+C to stop. Nothing is kept.`);
}

async function show(companion: RunningCompanion, options: DemoOptions, signal: AbortSignal): Promise<void> {
  const town = new Town(options.seed);
  const [device] = await Promise.all([
    deviceAfterDayOut(town, companion.mqttUrl, options.seed),
    teach(companion.store, SHARED, town.survey(nowSeconds() - 86_400)),
  ]);
  announce(companion);
  if (options.open && process.stdout.isTTY && process.stdin.isTTY && !process.env.CI)
    openBrowser(companion.url);
  await rideOn(town, device, signal);
}

/** Runs the companion and a simulated device, which meet only over MQTT, until a signal stops them. */
export async function runDemo(options: DemoOptions): Promise<void> {
  const stopping = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => stopping.abort());
  // Variables meant for a real installation could send the demo's positions to its broker.
  for (const name of Object.keys(process.env)) if (name.startsWith("OTR_")) delete process.env[name];
  const data = mkdtempSync(join(tmpdir(), "locator-demo-"));
  let companion: RunningCompanion | undefined;
  try {
    const [httpPort, mqttPort] = [await portOrAny(options.httpPort), await portOrAny(options.mqttPort)];
    companion = await startCompanion({ data, httpPort, mqttPort, logLevel: "warn" });
    await show(companion, options, stopping.signal);
  } finally {
    await companion?.stop();
    rmSync(data, { recursive: true, force: true });
  }
}
