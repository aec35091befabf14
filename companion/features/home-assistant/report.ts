/** What the store knows of a device, and the payloads of its state topics. */
import type { Message } from "../../core/base/message.ts";
import type { DeviceName } from "../../core/base/names.ts";
import { DAY_SECONDS, NEWS_SECONDS, nowSeconds, UPLOAD_PAUSE_SECONDS } from "../../core/base/time.ts";
import type { Db } from "../../core/store/store.ts";
import type { HomeAssistantConfig } from "./config.ts";

/** A tracker is overdue after missing this many reports, but no sooner than a short outage would explain. */
const MISSED_REPORTS = 3;
const SHORTEST_OVERDUE_SECONDS = 900;
/** The work on a finished upload is over after this pause. */
const WORK_PAUSE_SECONDS = 2;
/** Home Assistant's word for a value that is not known. */
const UNKNOWN = "None";

export interface Report extends DeviceName {
  id: number;
  last_seen: number;
  battery_mv: number | null;
  backlog: number | null;
  report_seconds: number | null;
  /** These describe its newest position. */
  payload: string | null;
  source: string | null;
  tst: number | null;
  received_at: number | null;
  /** When its newest scan was taken. */
  scanned: number | null;
}

/** Devices that have only an imported history, and the Recorder's health check, are left out. */
export function readReports(db: Db, users: string[]): Promise<Report[]> {
  return db
    .selectFrom("devices")
    .leftJoin("latest", "latest.device_id", "devices.id")
    .leftJoin("records", "records.id", "latest.record_id")
    .select(["devices.id", "user", "device", "last_seen", "battery_mv", "backlog", "report_seconds"])
    .select(["latest.payload", "latest.source", "latest.tst", "records.received_at"])
    .select((eb) =>
      eb
        .selectFrom("scans")
        .select((scans) => scans.fn.max("sort_time").as("newest"))
        .whereRef("scans.device_id", "=", "devices.id")
        .as("scanned"),
    )
    .where("user", "in", users)
    .where("last_seen", ">", 0)
    .where((eb) => eb("user", "!=", "ping").or("device", "!=", "ping"))
    .execute();
}

export function positionOf({ payload }: Report): Message | undefined {
  return payload === null ? undefined : (JSON.parse(payload) as Message);
}

/** While a backlog comes in, the newest position runs through the past, which Home Assistant takes for the present. */
export function isCatchingUp({ tst, last_seen, received_at, backlog }: Report): boolean {
  const pause = backlog ? UPLOAD_PAUSE_SECONDS : WORK_PAUSE_SECONDS;
  const busy = nowSeconds() - Math.max(last_seen, received_at ?? 0) < pause;
  return busy && !!tst && nowSeconds() - tst > NEWS_SECONDS;
}

export function onOff(value: boolean | undefined): string {
  if (value === undefined) return UNKNOWN;
  return value ? "ON" : "OFF";
}

function overdueSeconds({ report_seconds }: Report): number {
  return report_seconds ? Math.max(MISSED_REPORTS * report_seconds, SHORTEST_OVERDUE_SECONDS) : DAY_SECONDS;
}

function batteryPercent(report: Report, [empty, full]: [number, number]): number | undefined {
  const { battery_mv } = report;
  const percent = battery_mv
    ? (100 * (battery_mv - empty)) / (full - empty)
    : parseFloat(String(positionOf(report)?.batt));
  return Number.isFinite(percent) ? Math.round(Math.min(Math.max(percent, 0), 100)) : undefined;
}

/** By the last level of their topics. */
export function sensorStates(
  config: HomeAssistantConfig,
  report: Report,
  moving: boolean,
): Record<string, string> {
  const silence = nowSeconds() - report.last_seen;
  return {
    moving: onOff(moving && silence <= NEWS_SECONDS),
    overdue: onOff(silence > (config.overdueSeconds ?? overdueSeconds(report))),
    last_seen: new Date(report.last_seen * 1000).toISOString(),
    battery: String(batteryPercent(report, config.batteryMillivolts) ?? UNKNOWN),
    backlog: String(report.backlog ?? UNKNOWN),
    ...(report.battery_mv && { voltage: (report.battery_mv / 1000).toFixed(2) }),
  };
}

/** Without a position, this makes Home Assistant forget the last one. */
export function trackerAttributes(position: Message | undefined): string {
  if (!position) return JSON.stringify({ latitude: null, longitude: null });
  const { lat, lon, acc = 0 } = position;
  return JSON.stringify({ latitude: lat, longitude: lon, gps_accuracy: Math.ceil(Math.max(acc, 0)) });
}
