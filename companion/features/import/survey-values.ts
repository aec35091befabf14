/** The values in a survey's CSV, as the tools write them and as spreadsheets save them again. */
import { AUTH_MODES, ssidFields, type Auth } from "../../../protocol/scan.ts";
import { DAY_SECONDS, parseTime } from "../../core/base/time.ts";

/** NaN where there is none. No value here reaches a thousand and has a separator, so a comma is decimal. */
export function numberOf(text: string): number {
  return text.trim() === "" ? NaN : Number(text.replace(",", ".").replace("\u2212", "-"));
}

/** From ESP-IDF's names, or from Android's and Kismet's lists of capabilities. */
export function authOf(text: string): Auth {
  const named = AUTH_MODES.find((mode) => text.trim() === `[${mode}]`);
  if (named) return named;
  if (/EAP|ENTERPRISE/.test(text)) return "WPA2_ENTERPRISE";
  const wpa2 = /(WPA2|RSN)-[^\]]*PSK/.test(text);
  if (/SAE|WPA3/.test(text)) return wpa2 ? "WPA2_WPA3_PSK" : "WPA3_PSK";
  if (/WPA-PSK/.test(text)) return wpa2 ? "WPA_WPA2_PSK" : "WPA_PSK";
  if (wpa2) return "WPA2_PSK";
  if (/WEP/.test(text)) return "WEP";
  return /ESS/.test(text) && !/WPA|RSN/.test(text) ? "OPEN" : "UNKNOWN";
}

/** Kismet writes commas, quotes and all bytes beyond ASCII as `\` and three octal digits. */
export function withoutOctalEscapes(ssid: string): string {
  return ssid.replace(/(\\[0-3][0-7]{2})+/g, (run) => {
    const bytes = run.split("\\").slice(1);
    return ssidFields(Uint8Array.from(bytes, (digits) => parseInt(digits, 8))).ssid;
  });
}

/** A spreadsheet that has lost a date's format shows a count of days, in which this is 1 January 1970. */
const SPREADSHEET_1970 = 25_569;
const DATE_TIME =
  /^(\d{1,4})([-/.])(\d\d?)\2(\d{1,4}),?[\sT]+(\d\d?):(\d\d?)(?::(\d\d?)(?:[.,]\d+)?)?\s*([AP]M)?\s*(Z|[+-]\d\d:?\d\d)?$/i;

export function looksLikeTime(text: string): boolean {
  return DATE_TIME.test(text.trim());
}

/** Reads one file's dates as UTC. Whether day or month comes first is learned from those that show it. */
export class DateReader {
  #dayFirst: boolean | undefined;
  #last = { text: "", time: NaN };
  readonly #warn: (text: string) => void;

  constructor(warn: (text: string) => void) {
    this.#warn = warn;
  }

  /** Unix seconds, or NaN. */
  read(text: string): number {
    if (text !== this.#last.text) this.#last = { text, time: this.#parse(text.trim()) ?? NaN };
    return this.#last.time;
  }

  #parse(text: string): number | undefined {
    if (/^\d{5}([.,]\d+)?$/.test(text)) return Math.round((numberOf(text) - SPREADSHEET_1970) * DAY_SECONDS);
    const [, first, separator, second, third, hours, minutes, seconds = "0", half, zone = ""] =
      DATE_TIME.exec(text) ?? [];
    if (!first || !second || !third) return undefined;
    let [year, month, day] = [first, second, third];
    if (first.length <= 2) {
      year = third.length === 2 ? `20${third}` : third;
      const dayFirst = separator === "." || this.#isDayFirst(Number(first), Number(second), text);
      [day, month] = dayFirst ? [first, second] : [second, first];
    }
    const hour = half ? (Number(hours) % 12) + (/p/i.test(half) ? 12 : 0) : hours;
    const two = (value: unknown): string => String(value).padStart(2, "0");
    return parseTime(`${year}-${two(month)}-${two(day)}T${two(hour)}:${two(minutes)}:${two(seconds)}${zone}`);
  }

  #isDayFirst(first: number, second: number, text: string): boolean {
    if (first === second) return true;
    if (first > 12 || second > 12) this.#dayFirst = first > 12;
    if (this.#dayFirst === undefined) {
      this.#warn(`"${text}" is read with the day first; write dates as 2026-01-31 if that is wrong`);
    }
    return (this.#dayFirst ??= true);
  }
}
