import type { Location } from "../../protocol/scan.ts";

const DAY = new Intl.DateTimeFormat(undefined, { dateStyle: "medium" });
const MINUTE = new Intl.DateTimeFormat(undefined, { timeStyle: "short" });
const SECOND = new Intl.DateTimeFormat(undefined, { timeStyle: "medium" });

/** Times are Unix seconds, shown in the browser's zone; 0 is a clock that was not set. */
export function clockTime(time: number): string {
  return time ? SECOND.format(time * 1000) : "Unknown";
}

export function dateTime(time: number): string {
  return time ? `${DAY.format(time * 1000)}, ${MINUTE.format(time * 1000)}` : "Time unknown";
}

export function timeSpan(from: number, to: number): string {
  if (!from || !to || dateTime(from) === dateTime(to)) return dateTime(from || to);
  const sameDay = DAY.format(from * 1000) === DAY.format(to * 1000);
  return dateTime(from) + (sameDay ? `\u2060–\u2060${MINUTE.format(to * 1000)}` : ` – ${dateTime(to)}`);
}

export function duration(seconds: number): string {
  const minutes = Math.round(seconds / 60);
  if (seconds < 60) return `${Math.round(seconds)} s`;
  if (minutes < 60) return `${minutes} min`;
  if (minutes >= 48 * 60) return `${Math.round(minutes / 1440)} days`;
  return `${Math.floor(minutes / 60)} h${minutes % 60 ? ` ${minutes % 60} min` : ""}`;
}

export function ago(time: number): string {
  const seconds = Date.now() / 1000 - time;
  if (seconds < -60) return dateTime(time);
  return seconds < 60 ? "just now" : `${duration(seconds)} ago`;
}

export function length(metres: number): string {
  if (metres < 999.5) return `${Math.round(metres)} m`;
  return `${(metres / 1000).toLocaleString(undefined, { maximumFractionDigits: metres < 1e5 ? 1 : 0 })} km`;
}

export function coordinates({ lat, lng }: { lat: number; lng: number }): string {
  return `${lat.toFixed(5)}, ${lng.toFixed(5)}`;
}

export function position(location: Location): string {
  return coordinates(location) + (location.accuracy ? ` ±\u00a0${length(location.accuracy)}` : "");
}

export function count(n: number, noun: string): string {
  return `${n.toLocaleString()} ${noun}${n === 1 ? "" : "s"}`;
}

export function volts(millivolts: number): string {
  return `${(millivolts / 1000).toFixed(2)} V`;
}

/** Joins the parts of a line that are there. */
export function dotted(...parts: (string | false | 0 | null | undefined)[]): string {
  return parts.filter(Boolean).join(" · ");
}

/** The local date and time as `YYYY-MM-DDTHH:MM:SS`. */
export function localIso(date: Date): string {
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 19);
}
