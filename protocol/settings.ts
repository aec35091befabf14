import { Board } from "./host-calls.ts";

/** The one table of device settings. Validation, defaults, forms and the docs' table come from it. */

interface Common {
  /** Its tag in flash. Never renumber or reuse one. */
  id: number;
  key: string;
  group: "WiFi" | "Scanning" | "Sending" | "Locating" | "Away from home" | "Access" | "Advanced";
  label: string;
  help: string;
}

export interface NumberSetting extends Common {
  type: "number";
  min: number;
  max: number;
  default: number;
  /** The Board key whose value replaces `default` on a device. */
  board?: number;
  /** Labels for the values from 0 up. */
  choices?: readonly string[];
}

export interface FlagSetting extends Common {
  type: "flag";
  default: boolean;
}

export interface TextSetting extends Common {
  type: "text";
  /** What a value that is not empty must look like. */
  form: "any" | "mqtt-url" | "web-url" | "http-url" | "host" | "email" | "wifi-key" | "pem";
  maxBytes: number;
  /** In force while the value is empty. */
  default: string;
  /** A secret is never returned; this field of `GET /api/settings` says whether it is set. */
  setFlag?: string;
  /** An empty value leaves the stored one; null clears it. */
  emptyKeeps?: true;
}

/** A list of `{ssid, password}`, which flash keeps in a record of its own. */
export interface NetworksSetting extends Common {
  type: "networks";
  default: readonly [];
}

export type Setting = NumberSetting | FlagSetting | TextSetting | NetworksSetting;

export const MAX_FURTHER_NETWORKS = 7;

/** For `mqtt_url_all` with `mqtt_wait_cycles` under 2. */
export const NO_WAIT_WARNING =
  "The newest 500 scans are sent at every wake, which keeps the radio on for many seconds each time. On a battery, raise mqtt_wait_cycles or clear mqtt_url_all.";

export const GOOGLE_GEOLOCATE_URL = "https://www.googleapis.com/geolocation/v1/geolocate";

const text = { type: "text", form: "any", default: "" } as const;
const mqttUrl = { ...text, group: "Sending", form: "mqtt-url", maxBytes: 255 } as const;

// prettier-ignore
export const SETTINGS: readonly Setting[] = [
  { ...text, id: 1, key: "wifi_ssid", group: "WiFi", maxBytes: 32,
    label: "Home network", help: "Joined whenever a scan hears it and there is something to do." },
  { ...text, id: 2, key: "wifi_password", group: "WiFi", form: "wifi-key", maxBytes: 64, setFlag: "wifi_password_set",
    label: "WiFi password", help: "Empty for an open network." },
  { type: "networks", id: 22, key: "wifi_networks", group: "WiFi", default: [],
    label: "Further networks", help: "Such as work or a phone's hotspot. The device uses them as it uses the home network." },
  { type: "number", id: 3, key: "scan_interval", group: "Scanning", min: 10, max: 3600, default: 60, board: Board.SCAN_INTERVAL_SEC,
    label: "Seconds between scans", help: "How long the device sleeps after each wake." },
  { type: "number", id: 4, key: "max_aps", group: "Scanning", min: 5, max: 30, default: 10, board: Board.MAX_APS_PER_SCAN,
    label: "Networks kept per scan", help: "The strongest are kept. More locate better and fill the log sooner." },
  { type: "number", id: 5, key: "boot_mode", group: "Scanning", min: 0, max: 1, default: 0, choices: ["Show this page", "Start scanning"],
    label: "After power-on", help: "Choose scanning for a tracker in use, or a blip in the supply stops it for ten minutes. BOOT brings the page back." },
  { type: "flag", id: 6, key: "battery_saver", group: "Scanning", default: false,
    label: "Battery saver", help: "While still: sleep up to 5 minutes, scan few channels, and report once an hour." },
  { ...mqttUrl, id: 7, key: "mqtt_url_log",
    label: "Send every scan to", help: "mqtt[s]://host:port/locator/USER/DEVICE/log. Scans wait on the device until acknowledged." },
  { ...mqttUrl, id: 8, key: "mqtt_url_last",
    label: "Send the newest scan to", help: "mqtt[s]://host:port/topic. Retained JSON, each cycle." },
  { ...mqttUrl, id: 9, key: "mqtt_url_all",
    label: "Send the newest 500 scans to", help: "mqtt[s]://host:port/topic. A retained JSON array." },
  { type: "number", id: 10, key: "mqtt_wait_cycles", group: "Sending", min: 0, max: 65535, default: 0,
    label: "Cycles between sending the 500", help: "0 sends them every cycle, which drains a battery." },
  { ...text, id: 11, key: "mqtt_client_id", group: "Sending", maxBytes: 128,
    label: "Client id", help: "Empty for one made from the log's id." },
  { ...text, id: 12, key: "mqtt_username", group: "Sending", maxBytes: 128,
    label: "Broker user", help: "Empty for a broker without accounts." },
  { ...text, id: 13, key: "mqtt_password", group: "Sending", maxBytes: 128, setFlag: "mqtt_password_set",
    label: "Broker password", help: "Crosses the network readable unless the address starts with mqtts://." },
  { ...text, id: 14, key: "mqtt_ca", group: "Advanced", form: "pem", maxBytes: 3000, setFlag: "mqtt_ca_set",
    label: "Broker's certificate authority", help: "PEM text. Empty trusts the usual public authorities." },
  { ...text, id: 15, key: "geolocate_url", group: "Locating", form: "web-url", maxBytes: 255, default: GOOGLE_GEOLOCATE_URL,
    label: "Location service", help: "Any Google- or Ichnaea-style endpoint: Google, BeaconDB or the companion." },
  { ...text, id: 16, key: "api_key", group: "Locating", maxBytes: 128, setFlag: "api_key_set", emptyKeeps: true,
    label: "API key", help: "Google needs one." },
  { type: "number", id: 17, key: "open_wifi_mode", group: "Away from home", min: 0, max: 2, default: 0,
    choices: ["Never", "To set the clock", "To send scans and set the clock"],
    label: "Use open networks", help: "The device accepts a network's terms on your behalf." },
  { ...text, id: 18, key: "portal_email", group: "Away from home", form: "email", maxBytes: 128,
    label: "Email address for portals", help: "The only thing ever typed into a portal. Empty skips portals that need one." },
  { ...text, id: 19, key: "web_password", group: "Access", maxBytes: 128, setFlag: "web_pass_set",
    label: "Password for this page", help: "Stored hashed. Empty removes it." },
  { ...text, id: 20, key: "probe_url", group: "Advanced", form: "http-url", maxBytes: 128,
    default: "http://connectivitycheck.gstatic.com/generate_204",
    label: "Connectivity probe", help: "An http:// address that answers 204 with no body." },
  { ...text, id: 21, key: "ntp_server", group: "Advanced", form: "host", maxBytes: 64, default: "pool.ntp.org",
    label: "Time server", help: "A host, or host:port." },
  { type: "number", id: 23, key: "tx_power", group: "Advanced", min: 2, max: 20, default: 20,
    label: "Transmit power, in dBm", help: "Many small ESP32-C3 boards work only at 8. The device lowers it by itself after brown-outs." },
  { type: "number", id: 24, key: "cutoff_mv", group: "Advanced", min: 0, max: 20000, default: 0,
    label: "Cut-off voltage, in mV", help: "Below it the device only sleeps, to spare the cell: 3300 suits one lithium cell. 0 for none. Needs the battery pin." },
];
