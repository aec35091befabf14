import { Board } from "../../host-sim/board/board.ts";
import type { Bridge } from "../../host-sim/board/job.ts";
import { wpa2Key } from "../../host-sim/board/joining.ts";
import { meterOf, registersOf, type Registers } from "../../host-sim/board/memory.ts";
import { createDevice } from "../../host-sim/device.ts";
import type { ChipName } from "../../host-sim/energy/model.ts";
import type { Report } from "../../host-sim/report.ts";
import { ApField, Status, Transport, type Host } from "../../protocol/host-calls.ts";
import { HOME, worldOf, type Day } from "./day.ts";

// ESP32_Locator's wake, written as host calls so that the simulator charges it as it charges ours.

const KEPT_SCANS = 500;
const SCAN_BYTES = 431;
const SCAN_JSON_BYTES = 1000;
const DWELL_MS = { empty: 100, occupied: 300, passive: 360 };
const LAST_ACTIVE_CHANNEL = 11;
const PUBLISH_WAIT_MS = 100;
const SNTP_POLL_MS = 2000;
const TIMEOUT_MS = 5000;
const NONE = Buffer.alloc(0);

const text = (value: string): Buffer => Buffer.from(value);

/** Its driver keeps the derived key in flash. */
const KEY = text(wpa2Key(HOME));

/** A broker that accepts every connection. */
const BROKER = {
  tell() {},
  ask: (name: string) => (name === "connect" ? Status.OK : Buffer.of(0x20, 2, 0, 0)),
};

/** Returns whether home was heard. The driver stays the longer time on a channel where something answers. */
function scan(host: Host): boolean {
  const record = Buffer.alloc(ApField.SIZE);
  let home = false;
  for (let channel = 1; channel <= 14; channel++) {
    const active = channel <= LAST_ACTIVE_CHANNEL;
    const heard = host.wifi_scan(1 << channel, active ? DWELL_MS.empty : DWELL_MS.passive);
    while (host.wifi_scan_next(record) > 0) home ||= record.includes(HOME.ssid, ApField.SSID);
    if (active && heard) host.wifi_scan(1 << channel, DWELL_MS.occupied - DWELL_MS.empty);
  }
  return home;
}

function store(host: Host, id: number): void {
  host.kv_erase(text(`s${id - KEPT_SCANS}`));
  host.kv_set(text(`s${id}`), Buffer.alloc(SCAN_BYTES));
}

function exchange(host: Host, transport: number, name: string, port: number, request: Buffer): number {
  const socket = host.net_open(transport, text(name), port, NONE, TIMEOUT_MS);
  host.net_send(socket, request, TIMEOUT_MS);
  if (host.net_recv(socket, Buffer.alloc(256), TIMEOUT_MS) <= 0) throw new Error(`${name} did not answer`);
  return socket;
}

function goOnline(host: Host, registers: Registers, modemSleep: boolean): void {
  const wait = (ms: number): void => {
    registers.radioOn = Number(!modemSleep);
    host.delay_ms(ms);
    registers.radioOn = 1;
  };
  // It stops WiFi after the scan, and starts it again to join.
  registers.radioOn = 0;
  host.wifi_join(text(HOME.ssid), KEY, NONE, 0, TIMEOUT_MS);
  exchange(
    host,
    Transport.TCP,
    "connectivitycheck.gstatic.com",
    80,
    text("GET /generate_204 HTTP/1.1\r\n\r\n"),
  );
  const broker = exchange(host, Transport.TCP, "127.0.0.1", 1883, Buffer.alloc(30));
  host.net_send(broker, Buffer.alloc(SCAN_JSON_BYTES), TIMEOUT_MS);
  wait(PUBLISH_WAIT_MS);
  const asked = host.uptime_ms();
  exchange(host, Transport.UDP, "pool.ntp.org", 123, Buffer.alloc(48));
  wait(SNTP_POLL_MS - (host.uptime_ms() - asked));
}

/** With `modemSleep`, its waits are charged as if the radio were off. */
export async function runCFirmware(day: Day, chip: ChipName, modemSleep = false): Promise<Report> {
  const device = await createDevice({ world: worldOf(day), chip });
  for (let id = 0; id < KEPT_SCANS; id++) device.flash.set(`s${id}`, Buffer.alloc(SCAN_BYTES));
  const [registers, meter] = [registersOf(device.memory), meterOf(device.memory)];
  new Board(device.job({ untilCycles: Infinity }), BROKER as Bridge, (_, host) => {
    const home = scan(host);
    store(host, KEPT_SCANS + meter.cycles);
    if (home) goOnline(host, registers, modemSleep);
    return {};
  }).run();
  return device.report();
}
