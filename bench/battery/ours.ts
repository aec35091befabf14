import { once } from "node:events";
import { createServer, type AddressInfo } from "node:net";
import { Aedes } from "aedes";
import { createDevice } from "../../host-sim/device.ts";
import type { ChipName } from "../../host-sim/energy/model.ts";
import type { Flash } from "../../host-sim/flash/flash.ts";
import type { Report } from "../../host-sim/report.ts";
import { decodeBatch } from "../../protocol/batch.ts";
import type { Scan } from "../../protocol/scan.ts";
import { HOME, MIDNIGHT, worldOf, type Day } from "./day.ts";

const PATIENCE_MS = 60_000;
/** With three places heard at once, the log fills this soon. */
const WAKES_TO_FILL_LOG = 2300;

export interface Broker {
  url: string;
  /** The scans that have come on the log's topic. */
  scans: Scan[];
  stop(): void;
}

export async function startBroker(): Promise<Broker> {
  const aedes = await Aedes.createBroker();
  const server = createServer({ noDelay: true }, (socket) => aedes.handle(socket)).listen(0, "127.0.0.1");
  await once(server, "listening");
  const scans: Scan[] = [];
  aedes.on("publish", ({ topic, payload }) => {
    if (topic.endsWith("/log")) scans.push(...decodeBatch(payload as Buffer).scans);
  });
  const url = `mqtt://127.0.0.1:${(server.address() as AddressInfo).port}/locator/bench/device`;
  return { url, scans, stop: () => aedes.close(() => server.close()) };
}

/** The flash of a device that has been in use: NVS takes longest to start when the log is full. */
export async function usedFlash(walk: Scan[], { url }: Broker): Promise<Flash> {
  const scans = Array.from({ length: WAKES_TO_FILL_LOG }, (_, n) => ({
    timestamp: MIDNIGHT - 60 * (WAKES_TO_FILL_LOG - n),
    aps: [0, 1, 2].flatMap((k) => walk[((3 * n + k) * 101) % walk.length]!.aps),
  }));
  const settings = {
    wifi_ssid: HOME.ssid,
    wifi_password: HOME.password,
    mqtt_url_log: `${url}/log`,
    mqtt_url_last: `${url}/last`,
    max_aps: 30,
  };
  const device = await createDevice({
    world: { scans, clock_set: true },
    settings,
    record: false,
    patienceMs: PATIENCE_MS,
  });
  await device.run();
  await device.configure({ max_aps: 10 });
  // Some wakes at home send the backlog, which is no part of the day.
  await device.setWorld(worldOf({ still: walk, walk, leaves: Infinity, hotspot: false }));
  await device.run(10);
  return device.flash;
}

export interface Outcome extends Report {
  /** From the start of the walk to the first scan that is marked as moving. */
  noticeSeconds: number;
}

export async function runOurs(
  day: Day,
  chip: ChipName,
  saver: boolean,
  flash: Flash,
  broker: Broker,
): Promise<Outcome> {
  const device = await createDevice({
    world: worldOf(day),
    chip,
    flash: flash.clone(),
    settings: { battery_saver: saver },
    record: false,
    patienceMs: PATIENCE_MS,
  });
  broker.scans.length = 0;
  await device.run();
  const moved = broker.scans.find(({ moving, timestamp }) => moving && timestamp >= day.leaves);
  return { ...device.report(), noticeSeconds: (moved?.timestamp ?? Infinity) - day.leaves };
}
