import { SETTINGS } from "../../protocol/settings.ts";
import { fetchJson, HttpError, type Call } from "../common/http.ts";

/** Sent on `window` when the device wants its password again. */
export const LOGGED_OUT = "logged-out";
/** Longer than the device takes to ask a location service. */
const TIMEOUT_MS = 45_000;

export interface Session {
  password_set: boolean;
  logged_in: boolean;
}

export interface WifiStatus {
  mode: "STA" | "AP";
  ip: string;
  ssid: string;
  configured: boolean;
  join_error?: { ssid: string; error: string };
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
}

/** By key. A secret is absent, and has a flag that says whether it is set. */
export type SettingValues = Record<string, string | number | boolean | null | undefined>;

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
      // The device names a setting by its key, and the page by its label.
      const refused = SETTINGS.find((setting) => setting.key === error.field);
      if (refused) error.message = error.message.replace(refused.key, `"${refused.label}"`);
    }
    throw error;
  }
}
