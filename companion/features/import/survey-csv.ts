/**
 * Surveys as CSV: WiGLE's, its dialects from Kismet, Bruce and Marauder, and NeoStumbler's. Several of these
 * break CSV's rules, with bare quotes or missing columns, so each line is read by itself and forgivingly.
 */
import { normalBssid } from "../../../protocol/scan.ts";
import { checkedRow, secondsOf, type Reading } from "./row.ts";
import { authOf, DateReader, looksLikeTime, numberOf, withoutOctalEscapes } from "./survey-values.ts";
import { linesOf, type TextFile } from "./text-file.ts";

/** Each column's name in WiGLE's header, in NeoStumbler's, and in those that other tools write. */
const NAMES = {
  bssid: ["mac", "macaddress"],
  ssid: ["ssid"],
  auth: ["authmode", "encryption"],
  date: ["firstseen", "seen", "lastseen", "firsttime", "lasttime", "datetime"],
  epoch: ["timestamp"],
  channel: ["channel"],
  frequency: ["frequency"],
  rssi: ["rssi", "signalstrength"],
  lat: ["currentlatitude", "latitude"],
  lng: ["currentlongitude", "longitude"],
  accuracy: ["accuracymeters", "locationaccuracy"],
  type: ["type"],
};
type Column = keyof typeof NAMES;
/** Each column's index; -1 for those that the file lacks. */
type Layout = Record<Column, number>;

function layoutOf(header: string[]): Layout | undefined {
  const names = header.map((name) => name.toLowerCase().replace(/[^a-z]/g, ""));
  const indexes = Object.entries(NAMES).map(([column, known]) => [
    column,
    names.findIndex((name) => known.includes(name)),
  ]);
  const layout = Object.fromEntries(indexes) as Layout;
  return Math.min(layout.bssid, layout.rssi, layout.lat, layout.lng) >= 0 ? layout : undefined;
}

/** Marauder's console log has these columns, and no header. */
const WIGLE_1_4 = layoutOf(
  "MAC SSID AuthMode FirstSeen Channel RSSI CurrentLatitude CurrentLongitude AltitudeMeters AccuracyMeters Type".split(
    " ",
  ),
)!;

const HEADER = /\b(mac|mac.?address)"?\s*([,;\t|])|([,;\t|])\s*"?(mac|mac.?address)\b/i;
const HEADLESS_ROW = /^(\d+ \| )?"?[0-9a-f]{2}(:[0-9a-f]{2}){5}"?([,;\t])/im;
const CONSOLE_PREFIX = /^\d+ \| /;

export function isSurveyCsv(head: string): boolean {
  return head.split(/[\r\n]+/).some((line) => headerIn(line) ?? HEADLESS_ROW.test(line));
}

/** A field is properly quoted, or quoted as Bruce does without doubling inner quotes, or bare. */
const FIELD_PATTERNS = new Map(
  [...",;\t|"].map((delimiter) => {
    const end = `(?:[${delimiter}]|$)`;
    return [delimiter, new RegExp(` *"((?:[^"]|"")*)" *${end}|"(.*?)"${end}|([^${delimiter}]*)${end}`, "gy")];
  }),
);

function split(line: string, delimiter: string): string[] {
  if (!line.includes('"')) return line.split(delimiter);
  const matches = [...line.matchAll(FIELD_PATTERNS.get(delimiter)!)];
  // The pattern also matches the nothing at the line's end, which is a field only after a delimiter.
  if (!line.endsWith(delimiter)) matches.pop();
  const fields = matches.map(([, quoted, loose, bare]) => quoted?.replaceAll('""', '"') ?? loose ?? bare!);
  // A spreadsheet that took the whole row for one cell has saved it in quotes.
  const [first = "", ...others] = fields;
  return first.length < line.length && first.includes(delimiter) && !others.some(Boolean)
    ? split(first, delimiter)
    : fields;
}

function headerIn(line: string): { layout: Layout; delimiter: string } | undefined {
  const [, , after, before] = HEADER.exec(line) ?? [];
  const delimiter = after ?? before;
  const layout = delimiter && layoutOf(split(line, delimiter));
  return layout ? { layout, delimiter } : undefined;
}

/** A row is far shorter; splitting a longer line with many quotes would take long. */
const MAX_ROW_CHARACTERS = 2000;

class SurveyReader {
  #layout = WIGLE_1_4;
  #delimiter: string | undefined;
  #kismet = false;
  readonly #dates: DateReader;

  constructor(warn: (text: string) => void) {
    this.#dates = new DateReader(warn);
  }

  /** Nothing for a blank line or a header. Headers may come again, where files were joined. */
  read(line: string): Reading | undefined {
    if (line.length > MAX_ROW_CHARACTERS) return { skipped: "not_a_row" };
    // Also passes over the mark that ends a DOS file, and the line with which Excel names the delimiter.
    // eslint-disable-next-line no-control-regex
    if (/^[\s,;|"\0\x1a]*$|^sep=.$/.test(line)) return undefined;
    if (/^[\s"]*WigleWifi-/i.test(line)) {
      this.#kismet = /kismet/i.test(line);
      return undefined;
    }
    const header = headerIn(line);
    if (header) {
      [this.#layout, this.#delimiter] = [header.layout, header.delimiter];
      return undefined;
    }
    this.#delimiter ??= HEADLESS_ROW.exec(line)?.[3];
    return this.#row(this.#rejoinSsid(split(line.replace(CONSOLE_PREFIX, ""), this.#delimiter ?? ",")));
  }

  /** An SSID with a bare delimiter pushes the date to the right, which shows how many pieces it has. */
  #rejoinSsid(fields: string[]): string[] {
    const { ssid, date } = this.#layout;
    const surplus = ssid >= 0 && ssid < date ? fields.slice(date).findIndex(looksLikeTime) : 0;
    if (surplus <= 0) return fields;
    return fields.toSpliced(ssid, surplus + 1, fields.slice(ssid, ssid + surplus + 1).join(this.#delimiter));
  }

  #fault(fields: string[]): Reading | undefined {
    const { type, accuracy, bssid, rssi, ssid } = this.#layout;
    const incomplete = (): Reading => ({
      skipped: normalBssid(fields[bssid] ?? "") ? "truncated" : "not_a_row",
    });
    const needed = type < 0 ? Math.max(rssi, ssid) : Math.min(type, accuracy < 0 ? type : accuracy + 1);
    if (fields.length <= needed) return incomplete();
    if (type < 0) return undefined;
    // Kismet leaves out two columns that its header names, so its type is merely the last value.
    const kind = (fields[type]?.trim() || (fields.findLast((field) => field.trim()) ?? ""))
      .trim()
      .toUpperCase();
    if (kind === "WIFI") return undefined;
    if (/^[A-Z][A-Z0-9]{1,7}$/.test(kind) && !"WIFI".startsWith(kind)) return { skipped: "not_wifi" };
    return incomplete();
  }

  #row(fields: string[]): Reading {
    const text = (column: Column): string => fields[this.#layout[column]] ?? "";
    const number = (column: Column): number => numberOf(text(column));
    return (
      this.#fault(fields) ??
      checkedRow({
        bssid: text("bssid"),
        ssid: this.#kismet ? withoutOctalEscapes(text("ssid")) : text("ssid"),
        rssi: number("rssi"),
        channel: number("channel"),
        frequency: number("frequency"),
        auth: authOf(text("auth")),
        timestamp: this.#layout.date >= 0 ? this.#dates.read(text("date")) : secondsOf(number("epoch")),
        lat: number("lat"),
        lng: number("lng"),
        accuracy: number("accuracy"),
      })
    );
  }
}

export async function* surveyCsvRows(file: TextFile, warn: (text: string) => void): AsyncGenerator<Reading> {
  const reader = new SurveyReader((text) => warn(`${file.path}: ${text}`));
  for await (const line of linesOf(file)) {
    const reading = reader.read(line);
    if (reading) yield reading;
  }
}
