import { SETTINGS } from "../../protocol/settings.ts";
import { fetchJson, HttpError, type Call } from "../common/http.ts";

/** Sent on `window` when the device wants its password again. */
export const LOGGED_OUT = "logged-out";
/** Longer than the device takes to ask a location service. */
const TIMEOUT_MS = 45_000;

/** The values of `open_wifi_mode`. */
export const OpenWifi = { NEVER: 0, CLOCK: 1, SEND: 2 };

export interface Network {
  ssid: string;
  /** The name's bytes, where they are not UTF-8. */
  ssid_hex?: string;
  password?: string;
  /** The device has a password for it, which stands unless one is given. */
  password_set?: boolean;
}

export interface Session {
  password_set: boolean;
  logged_in: boolean;
}

export interface WifiStatus {
  mode: "STA" | "AP";
  ip: string;
  ssid: string;
  configured: boolean;
  join_error?: { ssid: string; ssid_hex?: string; error: string };
}

export interface Status {
  flash_mounted: boolean;
  time: number | null;
  sleeps_in: number;
  battery_mv: number | null;
  log: { scans: number; used_percent: number };
  backlog: number;
  lost: number;
  last_uplink: null | {
    ok: boolean;
    time: number | null;
    via: string;
    error?: string;
    last_success: number | null;
  };
  last_fault: null | { text: string; time: number | null };
  warnings: string[];
}

/** By key. A secret is absent, and has a flag that says whether it is set. */
export type SettingValues = Record<string, string | number | boolean | Network[] | null | undefined>;

export function furtherNetworksOf({ wifi_networks }: SettingValues): Network[] {
  return Array.isArray(wifi_networks) ? wifi_networks : [];
}

/** The device names a setting by its key, and the page by its label. */
export function withLabels(sentence: string): string {
  return SETTINGS.reduce((text, { key, label }) => text.replace(key, `"${label}"`), sentence);
}

export async function api<T>(
  route: string,
  method?: Call["method"],
  body?: unknown,
  timeoutMs = TIMEOUT_MS,
): Promise<T> {
  try {
    return await fetchJson<T>(`${location.origin}/api/${route}`, {
      method,
      body,
      // This header keeps the browser's own password prompt away.
      headers: { "X-Requested-With": "fetch" },
      signal: AbortSignal.timeout?.(timeoutMs),
      silence: "The device does not answer. If it has gone back to scanning, press its BOOT button.",
    });
  } catch (error) {
    if (error instanceof HttpError) {
      if (error.status === 401 && route !== "login") dispatchEvent(new Event(LOGGED_OUT));
      error.message = withLabels(error.message);
    }
    throw error;
  }
}
