import { once } from "node:events";
import { createServer, type AddressInfo } from "node:net";
import mqttPacket from "mqtt-packet";
import { createDevice } from "../../host-sim/device.ts";
import type { ChipName } from "../../host-sim/energy/model.ts";
import type { Flash } from "../../host-sim/flash/flash.ts";
import type { Report } from "../../host-sim/report.ts";
import { decodeBatch } from "../../protocol/batch.ts";
import type { Scan } from "../../protocol/scan.ts";
import { BROKER, HOME, MIDNIGHT, worldOf, type Day } from "./day.ts";

const PATIENCE_MS = 60_000;
/** With three places heard at once, the log fills this soon. */
const WAKES_TO_FILL_LOG = 2300;

export interface Broker {
  address: string;
  /** The scans that have come on the log's topic. */
  scans: Scan[];
  onScan?: (scan: Scan) => void;
  stop(): void;
}

export async function startBroker(): Promise<Broker> {
  const server = createServer({ noDelay: true }, (socket) => {
    const parser = mqttPacket.parser().on("packet", (packet) => {
      if (packet.cmd === "connect")
        socket.write(mqttPacket.generate({ cmd: "connack", returnCode: 0, sessionPresent: false }));
      if (packet.cmd !== "publish") return;
      // This comes before the acknowledgement, so the device is still waiting.
      for (const scan of packet.topic.endsWith("/log") ? decodeBatch(packet.payload as Buffer).scans : []) {
        broker.scans.push(scan);
        broker.onScan?.(scan);
      }
      socket.write(mqttPacket.generate({ cmd: "puback", messageId: packet.messageId }));
    });
    socket.on("data", (bytes) => parser.parse(bytes)).on("error", () => undefined);
    socket.unref();
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const address = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  const broker: Broker = { address, scans: [], stop: () => server.close() };
  return broker;
}

/** The flash of a device that has been in use: NVS takes longest to start when the log is full. */
export async function usedFlash(walk: Scan[], { address }: Broker): Promise<Flash> {
  const url = `mqtt://${BROKER}/locator/bench/device`;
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
  await device.setWorld(worldOf({ still: walk, walk, leaves: Infinity }, address));
  await device.run(10);
  return device.flash;
}

export interface Outcome extends Report {
  /** From the start of the walk to the first scan that is marked as moving, and to its arrival at the broker. */
  noticeSeconds: number;
  arrivalSeconds: number;
}

export async function runOurs(
  day: Day,
  chip: ChipName,
  saver: boolean,
  flash: Flash,
  broker: Broker,
): Promise<Outcome> {
  const device = await createDevice({
    world: worldOf(day, broker.address),
    chip,
    flash: flash.clone(),
    settings: { battery_saver: saver, open_wifi_mode: day.trouble?.startsWith("open") ? 2 : 0 },
    record: false,
    patienceMs: PATIENCE_MS,
  });
  const delays = { noticeSeconds: Infinity, arrivalSeconds: Infinity };
  broker.scans.length = 0;
  broker.onScan = ({ moving, timestamp }) => {
    if (!moving || timestamp < day.leaves || delays.noticeSeconds < Infinity) return;
    delays.noticeSeconds = timestamp - day.leaves;
    delays.arrivalSeconds = Math.round(device.worldMs / 1000 - day.leaves);
  };
  await device.run();
  return { ...device.report(), ...delays };
}
