/** The reports that NeoStumbler and other Ichnaea clients send or export. */
import { nowSeconds } from "../../core/base/time.ts";
import { checkedRow, secondsOf, type Reading } from "./row.ts";
import { numberOf } from "./survey-values.ts";

const fields = (value: unknown): Record<string, unknown> => Object(value) as Record<string, unknown>;
const number = (value: unknown): number => (typeof value === "number" ? value : numberOf(text(value)));
const text = (value: unknown): string => (typeof value === "string" ? value : "");

/** One reading for each access point of an item, or one for an item that has none. */
export function geosubmitRows(item: unknown): Reading[] {
  if (typeof item !== "object" || item === null) return [{ skipped: "not_a_row" }];
  const { timestamp, position, wifiAccessPoints } = fields(item);
  if (!Array.isArray(wifiAccessPoints) || wifiAccessPoints.length === 0) return [{ skipped: "not_wifi" }];
  const { latitude, longitude, accuracy } = fields(position);
  const seconds = timestamp === undefined || timestamp === null ? nowSeconds() : secondsOf(number(timestamp));
  return wifiAccessPoints.map(fields).map((ap) =>
    checkedRow({
      bssid: text(ap.macAddress),
      ssid: text(ap.ssid),
      rssi: number(ap.signalStrength),
      channel: number(ap.channel),
      frequency: number(ap.frequency),
      auth: "UNKNOWN",
      timestamp: seconds,
      lat: number(latitude),
      lng: number(longitude),
      accuracy: number(accuracy),
    }),
  );
}
