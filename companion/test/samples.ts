import { encodeBatch } from "../../protocol/batch.ts";
import type { Scan } from "../../protocol/scan.ts";

export const START = 1_767_225_600;

export function scan(id: number, more: Partial<Scan> = {}): Scan {
  const aps: Scan["aps"] = [
    { ssid: "Cafe", bssid: "10:20:30:AA:00:01", rssi: -40 - (id % 50), channel: 6, auth: "WPA2_PSK" },
    { ssid: "", bssid: "10:20:30:AA:00:02", rssi: -80, channel: 11, auth: "OPEN" },
  ];
  return { id, timestamp: START + 60 * id, moving: false, aps, ...more };
}

export const undated = (id: number) => scan(id, { timestamp: 0, time_valid: false });

export const batch = (scans: Scan[], more = {}) =>
  encodeBatch({ logId: 7, lost: 0, backlog: 0, reportSeconds: 60, scans, ...more });

export const point = (tst: number, more = {}) => ({ _type: "location", lat: 48.2, lon: 16.4, tst, ...more });

/** The error's message, for asserting that something is refused and why. */
export const refusal = (attempt: Promise<unknown>) =>
  attempt.then(
    () => "it was not refused",
    (error) => String(error.message),
  );
