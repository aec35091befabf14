import { createDevice, type Device } from "../../host-sim/device.ts";
import type { WorldInput } from "../../host-sim/world/world.ts";
import type { AccessPoint } from "../../protocol/scan.ts";
import { HOME } from "../battery/day.ts";
import { officeScans, repeated } from "../log-figures.ts";
import { record, type ModuleRun } from "./record.ts";

export interface Scenario {
  /** In instructions, for the modules and their key reads. */
  budget?: number;
  /** The budget is for the modules alone. */
  withoutKeyReads?: boolean;
  /** How many bytes a figure for each byte is about. */
  bytes?: number;
  /** Gets a device of its own with a full log, none of which has been sent. */
  run(device: Device): Promise<ModuleRun[]> | ModuleRun[];
}

const WAKES_TO_FILL_LOG = 13_000;
const WAKES_IN_TWO_DAYS = 2880;
const MID_BLOCK = 64;
const BROKER = "mqtt://127.0.0.1/locator/mira/bike";
const PAGE_BYTES = 8000;
const HOME_AP: AccessPoint = {
  ssid: HOME.ssid,
  bssid: "10:00:00:00:00:01",
  rssi: -70,
  channel: 6,
  auth: "WPA2_PSK",
};

const looseScans = (device: Device): number =>
  device.flash.keys().filter((key) => /^s[\da-f]{8}$/.test(key)).length;

/** The office that the log ends in, from then on, with one more network in reach. */
function officeWith(ap: AccessPoint, networks: WorldInput["networks"]): WorldInput {
  const scans = repeated(officeScans(), WAKES_TO_FILL_LOG + 400).slice(WAKES_TO_FILL_LOG);
  return { scans: scans.map((scan) => ({ ...scan, aps: [...scan.aps, ap] })), networks };
}

export async function deviceWithFullLog(): Promise<Device> {
  const device = await createDevice({
    world: { scans: repeated(officeScans(), WAKES_TO_FILL_LOG), clock_set: true },
    settings: {
      wifi_ssid: HOME.ssid,
      wifi_password: HOME.password,
      mqtt_url_log: `${BROKER}/log`,
      mqtt_url_last: `${BROKER}/last`,
    },
    record: false,
  });
  await device.run(WAKES_TO_FILL_LOG - 200);
  while (looseScans(device) !== MID_BLOCK && (await device.run(1)).cycles);
  await device.setWorld(officeWith(HOME_AP, [HOME]));
  return device;
}

/** The first wake for which `wanted` holds afterwards. The backlog is sent before it. */
function wakeAtHome(device: Device, wanted: (runs: ModuleRun[]) => boolean): ModuleRun[] {
  record(device);
  record(device);
  for (let runs = record(device); runs.length > 0; runs = record(device)) if (wanted(runs)) return runs;
  throw new Error("The world ended before such a wake");
}

function runsOf(name: string, runs: ModuleRun[]): ModuleRun[] {
  return runs.filter(({ module }) => module.name === name);
}

function request(entry: string, path: string): Scenario["run"] {
  return (device) => record(device, { entry, service: {} }, { request: path });
}

function portalPage(open: string, unit: string, close: string): Scenario {
  const page = `<html><body>${open}${unit.repeat(PAGE_BYTES / unit.length)}${close}`;
  const answer = (): string =>
    `HTTP/1.1 200 OK\r\nContent-Type: text/html\r\nContent-Length: ${page.length}\r\n\r\n${page}`;
  return {
    bytes: page.length,
    async run(device) {
      const cafe = { ssid: "Cafe", online: true, routes: { "*:80": "127.0.0.1:80" } };
      await device.setWorld(officeWith({ ...HOME_AP, ssid: cafe.ssid, auth: "OPEN" }, [cafe]));
      await device.configure({ open_wifi_mode: 2 });
      return runsOf("portal_page", record(device, {}, { answer })).slice(0, 1);
    },
  };
}

export const SCENARIOS: Record<string, Scenario> = {
  "a wake at home in mid-block": {
    budget: 12e6,
    run: (device) => wakeAtHome(device, () => looseScans(device) === MID_BLOCK),
  },
  "a wake that packs a block": { run: (device) => wakeAtHome(device, () => looseScans(device) <= 1) },
  "a glance": {
    budget: 1.5e6,
    withoutKeyReads: true,
    async run(device) {
      await device.configure({ battery_saver: true });
      return wakeAtHome(
        device,
        (runs) => !runs.some(({ calls }) => calls.some(({ name }) => name === "kv_set")),
      );
    },
  },
  "the whole backlog": { budget: 2e9, run: (device) => record(device) },
  "dating two days of scans": {
    async run(device) {
      device.powerCycle();
      await device.setWorld({ scans: repeated(officeScans(), WAKES_IN_TWO_DAYS) });
      await device.run();
      await device.setWorld(officeWith(HOME_AP, [HOME]));
      return runsOf("redate", record(device));
    },
  },
  mqtt_url_all: {
    async run(device) {
      await device.configure({ mqtt_url_all: `${BROKER}/all` });
      return wakeAtHome(device, () => true);
    },
  },
  "200 rows of /api/scans": { budget: 40e6, run: request("web_scans", "/api/scans?limit=200") },
  "200 rows after a power-on": {
    budget: 40e6,
    run(device) {
      device.powerCycle();
      return request("web_scans", "/api/scans?limit=200")(device);
    },
  },
  "/api/export": { budget: 5e9, run: request("web_export", "/api/export") },
  "a portal page of style": portalPage("<style>", "a.more { color: #246; margin: 0 auto }\n", "</style>"),
  "a portal page of script": portalPage(
    "<script>",
    'var box = find("terms"); box.show(1, 2);\n',
    "</script>",
  ),
  "a portal page of text": portalPage(
    "<div>",
    "<p>The operator provides this service as it is.</p>\n",
    "</div>",
  ),
};
