import { InputError } from "./input-error.ts";

/** Indexed by ESP-IDF's `wifi_auth_mode_t`. Every other code reads as UNKNOWN. */
export const AUTH_MODES = [
  "OPEN",
  "WEP",
  "WPA_PSK",
  "WPA2_PSK",
  "WPA_WPA2_PSK",
  "WPA2_ENTERPRISE",
  "WPA3_PSK",
  "WPA2_WPA3_PSK",
] as const;
export type Auth = (typeof AUTH_MODES)[number] | "UNKNOWN";

/** A clock that was never set counts from 1970, so no earlier timestamp is a real date. */
export const EARLIEST_TIMESTAMP = 1_000_000_000;
export const MAX_APS_PER_SCAN = 1000;
const MAX_U32 = 0xffff_ffff;
/** Characters, not bytes: text that has lost its encoding can take more than the radio's 32 bytes. */
const MAX_SSID_LENGTH = 32;

export interface AccessPoint {
  ssid: string;
  /** The SSID's bytes, present only when they are not UTF-8. */
  ssid_hex?: string;
  /** Upper case, with colons. */
  bssid: string;
  rssi: number;
  /** 0 when unknown. */
  channel: number;
  auth: Auth;
}

export interface Location {
  lat: number;
  lng: number;
  /** Metres; 0 when unknown. */
  accuracy: number;
}

export interface Scan {
  id: number;
  /** Unix seconds; 0 when `time_valid` is false. */
  timestamp: number;
  time_valid?: false;
  /** Absent from ESP32_Locator's scans. */
  moving?: boolean;
  aps: AccessPoint[];
  location?: Location;
  /** Marks a location that falls under Google's terms. */
  location_source?: "google";
}

export function authName(code: number): Auth {
  return AUTH_MODES[code] ?? "UNKNOWN";
}

export function authCode(auth: Auth): number {
  return auth === "UNKNOWN" ? 255 : AUTH_MODES.indexOf(auth);
}

const utf8 = new TextDecoder("utf-8", { ignoreBOM: true });
const toHex = (bytes: Uint8Array): string[] => Array.from(bytes, (b) => b.toString(16).padStart(2, "0"));
const fromHex = (hex: string): Uint8Array =>
  Uint8Array.from(hex.match(/[0-9a-f]{2}/gi) ?? [], (pair) => parseInt(pair, 16));

export function ssidFields(bytes: Uint8Array): Pick<AccessPoint, "ssid" | "ssid_hex"> {
  const ssid = utf8.decode(bytes);
  if (!ssid.includes("\ufffd")) return { ssid };
  const hex = toHex(bytes).join("");
  return toHex(new TextEncoder().encode(ssid)).join("") === hex ? { ssid } : { ssid, ssid_hex: hex };
}

export function ssidBytes(ap: Pick<AccessPoint, "ssid" | "ssid_hex">): Uint8Array {
  return ap.ssid_hex === undefined ? new TextEncoder().encode(ap.ssid) : fromHex(ap.ssid_hex);
}

export function bssidText(bytes: Uint8Array): string {
  return toHex(bytes).join(":").toUpperCase();
}

export function bssidBytes(bssid: string): Uint8Array {
  return fromHex(bssid);
}

/** Reads a MAC address with colons, dashes or no separators, in either case. */
export function normalBssid(text: string): string | undefined {
  if (/^[0-9A-F]{2}(:[0-9A-F]{2}){5}$/.test(text)) return text;
  const trimmed = text.trim();
  return /^[0-9a-f]{2}([:-]?[0-9a-f]{2}){5}$/i.test(trimmed) ? bssidText(fromHex(trimmed)) : undefined;
}

function refuse(path: string, expected: string, value: unknown): never {
  const kind = Array.isArray(value) ? "a list" : "an object";
  const shown = typeof value === "object" && value !== null ? kind : JSON.stringify(value)?.slice(0, 40);
  throw new InputError(`${path} must be ${expected}, but is ${shown ?? "missing"}`);
}

function fields(value: unknown, path: string): Record<string, unknown> {
  if (typeof value !== "object" || value === null || Array.isArray(value)) refuse(path, "an object", value);
  return value as Record<string, unknown>;
}

function number(value: unknown, path: string, min: number, max: number): number {
  if (typeof value === "number" && value >= min && value <= max) return value;
  return refuse(path, `a number from ${min} to ${max}`, value);
}

function integer(value: unknown, path: string, min: number, max: number): number {
  if (Number.isInteger(value)) return number(value, path, min, max);
  return refuse(path, `a whole number from ${min} to ${max}`, value);
}

/** ESP32_Locator copies an SSID's bytes into its JSON, UTF-8 or not; `asByte` marks those that are not. */
const STRAY_BYTE = /[\udc80-\udcff]/u;

function withStrayBytes(ssid: string): Uint8Array {
  const bytesOf = (character: string): number[] =>
    STRAY_BYTE.test(character) ? [character.charCodeAt(0) & 0xff] : [...new TextEncoder().encode(character)];
  return Uint8Array.from([...ssid].flatMap(bytesOf).slice(0, MAX_SSID_LENGTH));
}

function parseSsid(ap: Record<string, unknown>, path: string): Pick<AccessPoint, "ssid" | "ssid_hex"> {
  const hex = ap.ssid_hex;
  if (hex !== undefined) {
    if (typeof hex === "string" && /^([0-9a-f]{2}){0,32}$/i.test(hex)) return ssidFields(fromHex(hex));
    refuse(`${path}.ssid_hex`, "at most 32 bytes in hex", hex);
  }
  const ssid = ap.ssid ?? "";
  if (typeof ssid === "string" && ssid.length <= MAX_SSID_LENGTH) {
    return STRAY_BYTE.test(ssid) ? ssidFields(withStrayBytes(ssid)) : { ssid };
  }
  return refuse(`${path}.ssid`, `text of at most ${MAX_SSID_LENGTH} characters`, ssid);
}

function parseAuth(value: unknown): Auth {
  const name = typeof value === "string" && value.trim().toUpperCase();
  return AUTH_MODES.find((mode) => mode === name) ?? "UNKNOWN";
}

function parseAccessPoint(value: unknown, path: string): AccessPoint {
  const ap = fields(value, path);
  const bssid = typeof ap.bssid === "string" ? normalBssid(ap.bssid) : undefined;
  // Spreading or assigning an object is slow, and this is the inner loop of every import.
  const parsed = parseSsid(ap, path) as AccessPoint;
  parsed.bssid = bssid ?? refuse(`${path}.bssid`, "a MAC address", ap.bssid);
  parsed.rssi = integer(ap.rssi, `${path}.rssi`, -128, 127);
  parsed.channel = integer(ap.channel ?? 0, `${path}.channel`, 0, 255);
  parsed.auth = parseAuth(ap.auth);
  return parsed;
}

function parseLocation(value: unknown, path: string): Location {
  const location = fields(value, path);
  return {
    lat: number(location.lat, `${path}.lat`, -90, 90),
    lng: number(location.lng, `${path}.lng`, -180, 180),
    accuracy: number(location.accuracy ?? 0, `${path}.accuracy`, 0, 2e7),
  };
}

/** Checks one scan, ours or ESP32_Locator's, and gives it in normal form. `path` names it in errors. */
export function parseScan(value: unknown, path = "scan"): Scan {
  const raw = fields(value, path);
  const id = integer(raw.id, `${path}.id`, 0, MAX_U32);
  const time = raw.time_valid === false ? 0 : integer(raw.timestamp, `${path}.timestamp`, 0, MAX_U32);
  if (!Array.isArray(raw.aps) || raw.aps.length > MAX_APS_PER_SCAN) {
    refuse(`${path}.aps`, `a list of at most ${MAX_APS_PER_SCAN} access points`, raw.aps);
  }
  if (raw.moving !== undefined && typeof raw.moving !== "boolean") {
    refuse(`${path}.moving`, "true or false", raw.moving);
  }
  const scan: Scan = {
    id,
    ...(time >= EARLIEST_TIMESTAMP ? { timestamp: time } : { timestamp: 0, time_valid: false }),
    ...(raw.moving !== undefined && { moving: raw.moving }),
    aps: raw.aps.map((ap, index) => parseAccessPoint(ap, `${path}.aps[${index}]`)),
  };
  if (raw.location !== undefined && raw.location !== null) {
    scan.location = parseLocation(raw.location, `${path}.location`);
    if (raw.location_source === "google") scan.location_source = "google";
  }
  return scan;
}
