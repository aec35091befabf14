import zoneAt from "@photostructure/tz-lookup";
import type { Fields } from "../../core/base/message.ts";
import type { Db } from "../../core/store/store.ts";
import { cachedAddresses, cellOf, isPlaced, type CacheEntry } from "../addresses/index.ts";
import { closeWithTimes, isoTime, timeFields } from "./clock.ts";
import { ByteWriter } from "./formats/byte-writer.ts";
import type { Line } from "../../core/store/history.ts";

// The fields that the Recorder adds to a message: time zone, geohash, address and readable times.

export interface Places {
  precision: number;
  addresses(cells: string[]): Promise<Map<string, CacheEntry>>;
}

export function placesIn(db: Db, precision: number): Places {
  return { precision, addresses: (cells) => cachedAddresses(db, cells) };
}

/** The Recorder puts `tzname` before the marks that say how a message arrived. */
const ARRIVAL_MARKS = /(?:,"_http":true)?(?:,"_decrypted":true)?}$/;
/** A payload without these fields and without inner objects is read and extended as text, which is far cheaper. */
const ADDED_FIELDS = /tzname|ghash|"iso|disptst|_geoprec/;

/** About what a point gains, to size a page's buffer. */
const ADDED_BYTES = 200;

/** Where `tzname` goes, as an index for `slice`. */
const marksStart = (payload: string): number =>
  payload.endsWith("true}") ? payload.search(ARRIVAL_MARKS) : -1;

/** A stored payload as the Recorder would have stored it: with the time zone, if it has a position. */
export function withZone(payload: string): Fields {
  const message = JSON.parse(payload) as Fields;
  if (!isPlaced(message) || message.tzname !== undefined) return message;
  const [tzname, end] = [zoneAt(message.lat, message.lon), marksStart(payload)];
  if (end === -1) return Object.assign(message, { tzname });
  return JSON.parse(`${payload.slice(0, end)},"tzname":"${tzname}"${payload.slice(end)}`) as Fields;
}

/** The reverse, for imports: the zone is dropped where it can be computed again. */
export function dropKnownZone(message: Fields): void {
  if (isPlaced(message) && message.tzname === zoneAt(message.lat, message.lon)) delete message.tzname;
}

export function cellOfMessage({ lat, lon, _geoprec }: Fields, places: Places): string {
  return cellOf(Number(lat), Number(lon), places.precision, _geoprec);
}

/** Adds the fields that the message lacks. */
export function fill(message: Fields, more: Fields | undefined): Fields {
  for (const field in more) if (!(field in message)) message[field] = more[field];
  return message;
}

/** Pages must be able to keep Google's positions off other maps, as its terms require. */
export function markSource(message: Fields, source: string): Fields {
  return source === "google" ? Object.assign(message, { source }) : message;
}

/** The time at the start of a Recorder's line. Its old releases wrote the arrival there, and later ones `tst`. */
export function lineTime({ source, receivedAt, tst }: Line): number {
  return source === "import" ? receivedAt : tst;
}

/** Undefined for a point that has to be parsed. */
function positionInText(point: Line): { lat: number; lon: number } | undefined {
  const { payload } = point;
  if (point.source === "google" || lineTime(point) !== point.tst) return undefined;
  if (payload.includes("{", 1) || ADDED_FIELDS.test(payload)) return undefined;
  const lat = payload.indexOf(',"lat":');
  const lon = payload.indexOf(',"lon":');
  if (lat < 0 || lon < 0) return undefined;
  return { lat: parseFloat(payload.slice(lat + 7)), lon: parseFloat(payload.slice(lon + 7)) };
}

/** The members that a cached address adds to a payload, or undefined if it has one of them itself. */
function addressText(payload: string, address: CacheEntry): string | undefined {
  let text = "";
  for (const field in address) {
    if (field === "tst" || field === "tzname") continue;
    const name = JSON.stringify(field);
    if (payload.includes(name)) return undefined;
    text += `,${name}:${JSON.stringify(address[field])}`;
  }
  return text;
}

function describeFully(point: Line, ghash: string, address: CacheEntry | undefined): string {
  const message = Object.assign(markSource(withZone(point.payload), point.source), { ghash });
  // The entry's `tst` is when it was looked up.
  fill(message, address && { ...address, tst: undefined });
  const times = { isorcv: isoTime(lineTime(point)), ...timeFields(point.tst, message.tzname) };
  return JSON.stringify(Object.assign(message, times));
}

function writePlain(
  out: ByteWriter,
  { payload, tst }: Line,
  zone: string,
  cell: string,
  address: string,
): void {
  const end = marksStart(payload);
  out.text(payload.slice(0, end));
  out.ascii(',"tzname":"');
  out.ascii(zone);
  out.ascii('"');
  if (end !== -1) out.ascii(payload.slice(end, -1));
  out.ascii(',"ghash":"');
  out.ascii(cell);
  out.ascii('"');
  if (address !== "") out.text(address);
  closeWithTimes(out, tst, zone);
}

/** Points as the JSON objects of `/api/0/locations`, after `lead` and with commas between them. */
export async function describePoints(points: Line[], places: Places, lead = ""): Promise<Buffer> {
  const positions = points.map(positionInText);
  const cells = positions.map((at, i) =>
    at
      ? cellOf(at.lat, at.lon, places.precision)
      : cellOfMessage(JSON.parse(points[i]!.payload) as Fields, places),
  );
  const addresses = await places.addresses(cells);
  const out = new ByteWriter(points.reduce((sum, { payload }) => sum + payload.length + ADDED_BYTES, 0));
  for (let i = 0; i < points.length; i++) {
    const point = points[i]!;
    const at = positions[i];
    const address = addresses.size > 0 ? addresses.get(cells[i]!) : undefined;
    const added = address ? addressText(point.payload, address) : "";
    out.ascii(i > 0 ? "," : lead);
    if (at && added !== undefined) writePlain(out, point, zoneAt(at.lat, at.lon), cells[i]!, added);
    else out.text(describeFully(point, cells[i]!, address));
  }
  return out.finish();
}
