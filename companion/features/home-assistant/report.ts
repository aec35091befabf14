/** The payloads of a device's state topics, and when time alone changes them. */
import type { Facts } from "../../core/base/message.ts";
import { DAY_SECONDS, isNews, NEWS_SECONDS, nowSeconds } from "../../core/base/time.ts";
import { uploadingUntil, type DeviceState } from "../../core/timeline/devices.ts";
import type { HomeAssistantConfig } from "./config.ts";

/** A tracker is overdue after missing this many reports, but no sooner than a short outage would explain. */
const MISSED_REPORTS = 3;
const SHORTEST_OVERDUE_SECONDS = 900;
/** The work on a finished upload is over after this pause. */
const WORK_PAUSE_SECONDS = 2;
/** Home Assistant's word for a value that is not known. */
const UNKNOWN = "None";

/** While a backlog comes in, the newest position runs through the past, which Home Assistant takes for the present. */
export function catchingUpUntil(state: DeviceState): number {
  const { lastSeen, position } = state;
  if (!position?.tst || isNews(position.tst)) return 0;
  return Math.max(uploadingUntil(state), Math.max(lastSeen, position.receivedAt) + WORK_PAUSE_SECONDS);
}

export function onOff(value: boolean | undefined): string {
  if (value === undefined) return UNKNOWN;
  return value ? "ON" : "OFF";
}

function overdueAt(
  { overdueSeconds }: HomeAssistantConfig,
  { lastSeen, reportSeconds }: DeviceState,
): number {
  const usual = reportSeconds
    ? Math.max(MISSED_REPORTS * reportSeconds, SHORTEST_OVERDUE_SECONDS)
    : DAY_SECONDS;
  return lastSeen + Math.floor(overdueSeconds ?? usual) + 1;
}

export function nextChange(config: HomeAssistantConfig, state: DeviceState): number {
  const times = [catchingUpUntil(state), state.lastSeen + NEWS_SECONDS + 1, overdueAt(config, state)];
  return Math.min(...times.filter((time) => time > nowSeconds()));
}

/** By the last level of their topics. */
export function sensorStates(
  config: HomeAssistantConfig,
  state: DeviceState,
  moving: boolean,
): Record<string, string> {
  const { lastSeen, backlog, batteryMillivolts: millivolts } = state;
  const [empty, full] = config.batteryMillivolts;
  const percent = millivolts ? (100 * (millivolts - empty)) / (full - empty) : state.position?.facts.batt;
  return {
    moving: onOff(moving && isNews(lastSeen)),
    overdue: onOff(nowSeconds() >= overdueAt(config, state)),
    last_seen: new Date(lastSeen * 1000).toISOString(),
    battery: percent === undefined ? UNKNOWN : String(Math.round(Math.min(Math.max(percent, 0), 100))),
    backlog: String(backlog ?? UNKNOWN),
    ...(millivolts && { voltage: (millivolts / 1000).toFixed(2) }),
  };
}

/** Without a position, this makes Home Assistant forget the last one. */
export function trackerAttributes(position: Facts | undefined): string {
  if (position?.lat === undefined) return JSON.stringify({ latitude: null, longitude: null });
  const { lat, lon, acc = 0 } = position;
  return JSON.stringify({ latitude: lat, longitude: lon, gps_accuracy: Math.ceil(Math.max(acc, 0)) });
}
