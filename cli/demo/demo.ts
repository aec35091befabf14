import { spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { teach } from "../../companion/features/import/survey.ts";
import { SHARED } from "../../companion/features/locate/radio-map.ts";
import { pause } from "../../companion/core/base/pause.ts";
import { startCompanion, type RunningCompanion } from "../../companion/start.ts";
import { createDevice, type Device } from "../../host-sim/device.ts";
import { listen } from "../../host-sim/live/listen.ts";
import type { AccessPoint } from "../../protocol/scan.ts";
import { dayOut, ride } from "./outing.ts";
import { Town, TOWN_NETWORK } from "./town.ts";

export interface DemoOptions {
  httpPort: number;
  mqttPort: number;
  seed: number;
  open: boolean;
}

const TOPIC = "locator/demo/bike/log";
const RIDE_SCAN_SECONDS = 3;
const RIDE_METRES_PER_SCAN = 40;
const BATTERY_MILLIVOLTS = 3950;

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

async function wakeNow(device: Device, aps: AccessPoint[]): Promise<void> {
  const scans = [{ timestamp: nowSeconds(), aps }];
  await device.setWorld({ scans, networks: [TOWN_NETWORK], battery_mv: BATTERY_MILLIVOLTS });
  await device.run(1);
  for (const fault of device.faults.splice(0)) console.error(`The device had a fault in ${fault}`);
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
  // This wake sends the day's backlog, so that the map has a track when it is opened.
  await wakeNow(device, town.hear(dayOut()[0]!));
  announce(companion);
  const interactive = process.stdout.isTTY && process.stdin.isTTY && !process.env.CI;
  if (options.open && interactive) openBrowser(companion.url);
  for (const point of ride(RIDE_METRES_PER_SCAN)) {
    await pause(RIDE_SCAN_SECONDS * 1000, signal);
    if (signal.aborted) return;
    await wakeNow(device, town.hear(point));
  }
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
