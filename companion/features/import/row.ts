/** One access point heard at one place: what every survey format comes down to. */
import { optedOut } from "../../../protocol/geolocate.ts";
import { EARLIEST_TIMESTAMP, normalBssid, type Auth } from "../../../protocol/scan.ts";
import { DAY_SECONDS, nowSeconds } from "../../core/base/time.ts";
import { isPlace, WORST_ACCURACY } from "../locate/index.ts";
import type { Cause } from "./tally.ts";

export interface Row {
  bssid: string;
  ssid: string;
  rssi: number;
  channel: number | null;
  auth: Auth;
  timestamp: number;
  lat: number;
  lng: number;
  accuracy: number | null;
}

export type Reading = Row | { skipped: Cause };

/** A row as a file has it. Numbers that are missing or unreadable are NaN. */
interface RawRow extends Omit<Row, "channel" | "accuracy"> {
  channel: number;
  /** MHz or kHz. */
  frequency: number;
  accuracy: number;
}

/** Unix time is meant to be in milliseconds, but seconds are unmistakable. */
export function secondsOf(epoch: number): number {
  return epoch > 1e11 ? epoch / 1000 : epoch;
}

function channelOf(frequency: number): number | null {
  const mhz = frequency > 100_000 ? frequency / 1000 : frequency;
  if (mhz === 2484) return 14;
  const base = mhz >= 5955 ? 5950 : mhz >= 5000 ? 5000 : 2407;
  return mhz >= 2412 && mhz <= 7125 ? Math.round((mhz - base) / 5) : null;
}

function faultOf({ ssid, rssi, timestamp, accuracy, ...place }: RawRow): Cause | undefined {
  if (optedOut(ssid)) return "nomap";
  if (!isPlace(place)) return "no_position";
  if (accuracy > WORST_ACCURACY) return "inaccurate";
  if (!(rssi <= -1 && rssi >= -128)) return "no_signal";
  // Local time that is read as UTC can be some hours ahead.
  if (!(timestamp >= EARLIEST_TIMESTAMP && timestamp <= nowSeconds() + DAY_SECONDS)) return "bad_time";
  return undefined;
}

export function checkedRow(raw: RawRow): Reading {
  const bssid = normalBssid(raw.bssid);
  if (!bssid) return { skipped: "bad_address" };
  // A clock that was never set shows 1970. Such a row still tells a place, and counts as older than any other.
  const timestamp = Math.abs(raw.timestamp) < 365 * DAY_SECONDS ? EARLIEST_TIMESTAMP : raw.timestamp;
  const fault = faultOf({ ...raw, timestamp });
  if (fault) return { skipped: fault };
  return {
    bssid,
    ssid: raw.ssid,
    rssi: Math.round(raw.rssi),
    channel: raw.channel > 0 ? raw.channel : channelOf(raw.frequency),
    auth: raw.auth,
    timestamp: Math.floor(timestamp),
    lat: raw.lat,
    lng: raw.lng,
    accuracy: raw.accuracy > 0 ? raw.accuracy : null,
  };
}
