import { tzOffset } from "@date-fns/tz/tzOffset";
import { DAY_SECONDS } from "../time.ts";

// A long answer formats millions of times, nearly all in the same day as the one before. Date and Intl
// would take most of its CPU time, so they are asked once a day and the rest is arithmetic.

const TWO_DIGITS = Array.from({ length: 100 }, (_, n) => String(n).padStart(2, "0"));

function remembering<T>(compute: (key: number) => T): (key: number) => T {
  let last: { key: number; value: T } | undefined;
  return (key) => (last?.key === key ? last : (last = { key, value: compute(key) })).value;
}

const formatDay = (day: number): string => new Date(day * DAY_SECONDS * 1000).toISOString().slice(0, -14);
const utcDay = remembering(formatDay);
const localDay = remembering(formatDay);

const clock = remembering((tst) => {
  const second = Math.floor(tst - Math.floor(tst / DAY_SECONDS) * DAY_SECONDS);
  return `${TWO_DIGITS[(second / 3600) | 0]}:${TWO_DIGITS[((second / 60) | 0) % 60]}:${TWO_DIGITS[second % 60]}`;
});

/** 2024-01-31 */
export const isoDate = (tst: number): string => utcDay(Math.floor(tst / DAY_SECONDS));

/** 2024-01-31T18:45:00Z */
export const isoTime = (tst: number): string => `${isoDate(tst)}T${clock(tst)}Z`;

/** 2024-01-31 18:45:00 */
export const displayTime = (tst: number): string => `${isoDate(tst)} ${clock(tst)}`;

/** The first second of the UTC month after the one that holds `tst`. */
export function nextMonth(tst: number): number {
  const date = new Date(Math.floor(tst / DAY_SECONDS) * DAY_SECONDS * 1000);
  return date.setUTCMonth(date.getUTCMonth() + 1, 1) / 1000;
}

/** Minutes east of UTC. A name that is no time zone counts as UTC. */
const offsetAt = (zone: string, tst: number): number => Math.round(tzOffset(zone, new Date(tst * 1000))) || 0;

const MAX_REMEMBERED_DAYS = 20_000;
/** By zone and UTC day; null on a day when the clocks change. */
const dayOffsets = new Map<string, Map<number, number | null>>();
let rememberedDays = 0;

function offsetMinutes(zone: string, tst: number): number {
  const day = Math.floor(tst / DAY_SECONDS);
  let minutes = dayOffsets.get(zone)?.get(day);
  if (minutes === undefined) {
    const atStart = offsetAt(zone, day * DAY_SECONDS);
    minutes = atStart === offsetAt(zone, (day + 1) * DAY_SECONDS) ? atStart : null;
    if (++rememberedDays % MAX_REMEMBERED_DAYS === 0) dayOffsets.clear();
    dayOffsets.set(zone, (dayOffsets.get(zone) ?? new Map<number, number | null>()).set(day, minutes));
  }
  return minutes ?? offsetAt(zone, tst);
}

const formatOffset = remembering((minutes) => {
  const size = Math.abs(minutes);
  return `${minutes < 0 ? "-" : "+"}${TWO_DIGITS[(size / 60) | 0]}${TWO_DIGITS[size % 60]}`;
});

/** 2024-01-31T19:45:00+0100 */
export function localTime(tst: number, zone: string): string {
  const minutes = offsetMinutes(zone, tst);
  const local = tst + minutes * 60;
  return `${localDay(Math.floor(local / DAY_SECONDS))}T${clock(local)}${formatOffset(minutes)}`;
}
