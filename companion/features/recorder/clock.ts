import { tzOffset } from "@date-fns/tz/tzOffset";
import { DAY_SECONDS } from "../../core/base/time.ts";
import type { ByteWriter } from "../../core/base/byte-writer.ts";

// A long answer formats millions of times, nearly all in the same day as the one before. Date and Intl
// would take most of its CPU time, so they are asked once a day and the rest is arithmetic.

const two = (number: number): string => String(number | 0).padStart(2, "0");
const dayOf = (tst: number): number => Math.floor(tst / DAY_SECONDS);

let lastDate = { day: NaN, text: "" };

/** 2024-01-31 */
export function isoDate(tst: number): string {
  if (lastDate.day !== dayOf(tst))
    lastDate = { day: dayOf(tst), text: new Date(tst * 1000).toISOString().slice(0, -14) };
  return lastDate.text;
}

/** 2024-01-31T18:45:00Z */
export function isoTime(tst: number): string {
  const second = (tst - dayOf(tst) * DAY_SECONDS) | 0;
  return `${isoDate(tst)}T${two(second / 3600)}:${two((second / 60) % 60)}:${two(second % 60)}Z`;
}

/** Minutes east of UTC. A name that is no time zone counts as UTC. */
const offsetAt = (zone: string, tst: number): number => Math.round(tzOffset(zone, new Date(tst * 1000))) || 0;

const MAX_REMEMBERED_DAYS = 20_000;
/** At the start of a UTC day, by zone and day. */
const dayOffsets = new Map<string, number>();

function offsetOfDay(zone: string, day: number): number {
  const key = `${zone} ${day}`;
  if (dayOffsets.size > MAX_REMEMBERED_DAYS) dayOffsets.clear();
  if (!dayOffsets.has(key)) dayOffsets.set(key, offsetAt(zone, day * DAY_SECONDS));
  return dayOffsets.get(key)!;
}

let lastDay = { zone: "", day: NaN, minutes: 0, steady: false };

function offsetMinutes(zone: string, tst: number): number {
  const day = dayOf(tst);
  if (lastDay.zone !== zone || lastDay.day !== day) {
    const minutes = offsetOfDay(zone, day);
    lastDay = { zone, day, minutes, steady: minutes === offsetOfDay(zone, day + 1) };
  }
  return lastDay.steady ? lastDay.minutes : offsetAt(zone, tst);
}

/** 2024-01-31T18:45:00Z, 2024-01-31 18:45:00 and 2024-01-31T19:45:00+0100 */
export function timeFields(tst: number, zone: unknown): Record<"isotst" | "disptst" | "isolocal", string> {
  // A sender's `tzname` may be anything.
  const minutes =
    typeof zone === "string" && /^[A-Z][\w/+-]{0,60}$/.test(zone) ? offsetMinutes(zone, tst) : 0;
  const [isotst, size] = [isoTime(tst), Math.abs(minutes)];
  const offset = `${minutes < 0 ? "-" : "+"}${two(size / 60)}${two(size % 60)}`;
  const isolocal = isoTime(tst + minutes * 60).replace("Z", offset);
  return { isotst, disptst: isotst.replace("T", " ").slice(0, -1), isolocal };
}

const ZERO = "0".charCodeAt(0);

/** Overwrites the digits of an HH:MM:SS. */
function setClock(bytes: Buffer, at: number, second: number): void {
  for (let place = at + 6, rest = second; place >= at; place -= 3, rest = (rest / 60) | 0) {
    bytes[place] = ZERO + (((rest % 60) / 10) | 0);
    bytes[place + 1] = ZERO + (rest % 10);
  }
}

let template = { day: NaN, localDay: NaN, minutes: NaN, bytes: Buffer.alloc(0), clocks: [0] };

/** Ends a JSON object with `isorcv`, `isotst`, `disptst` and `isolocal`: the day's text, with its clocks set. */
export function closeWithTimes(out: ByteWriter, tst: number, zone: string): void {
  const minutes = offsetMinutes(zone, tst);
  const local = tst + minutes * 60;
  const [day, localDay] = [dayOf(tst), dayOf(local)];
  if (template.day !== day || template.localDay !== localDay || template.minutes !== minutes) {
    const text = JSON.stringify({ isorcv: isoTime(tst), ...timeFields(tst, zone) }).replace("{", ",");
    const clocks = [...text.matchAll(/\d\d:\d\d:\d\d/g)].map(({ index }) => index);
    template = { day, localDay, minutes, bytes: Buffer.from(text), clocks };
  }
  const { clocks } = template;
  const start = out.length;
  out.copy(template.bytes);
  const { bytes, view } = out;
  setClock(bytes, start + clocks[0]!, (tst - day * DAY_SECONDS) | 0);
  setClock(bytes, start + clocks[3]!, (local - localDay * DAY_SECONDS) | 0);
  // The eight characters of the first are those of the next two.
  const utc = view.getFloat64(start + clocks[0]!);
  view.setFloat64(start + clocks[1]!, utc);
  view.setFloat64(start + clocks[2]!, utc);
}
