import zoneAt from "@photostructure/tz-lookup";
import type { ByteWriter } from "../../core/base/byte-writer.ts";
import type { Fields } from "../../core/base/message.ts";
import type { Head, Page } from "../../core/store/history.ts";
import type { Db } from "../../core/store/store.ts";
import { Unpacker } from "../../core/store/unpacker.ts";
import { cachedAddresses, cellOf, isPlaced, type CacheEntry } from "../addresses/index.ts";
import { closeWithTimes, isoTime, timeFields } from "./clock.ts";

// The fields that the Recorder adds to a message: time zone, geohash, address and readable times.

type Addresses = Map<string, CacheEntry>;

export interface Places {
  precision: number;
  addresses(cells: string[]): Promise<Addresses>;
}

export function placesIn(db: Db, precision: number): Places {
  return { precision, addresses: (cells) => cachedAddresses(db, cells) };
}

/** The Recorder puts `tzname` before the marks that say how a message arrived. */
const ARRIVAL_MARKS = /(?:,"_http":true)?(?:,"_decrypted":true)?}$/;
/** A payload without these fields and without inner objects is read and extended as text, which is far cheaper. */
const ADDED_FIELDS = /tzname|ghash|"iso|disptst|_geoprec/;

const LONGEST_MARKS = 32;
const END_OF_TRUE = "e".charCodeAt(0);

/** Makes a stored message what the Recorder would have stored: with the time zone, if it has a position. */
export function withZone(message: Fields): Fields {
  if (!isPlaced(message) || message.tzname !== undefined) return message;
  message.tzname = zoneAt(message.lat, message.lon);
  for (const mark of ["_http", "_decrypted"]) {
    const value = message[mark];
    if (value !== undefined && delete message[mark]) message[mark] = value;
  }
  return message;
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
export function lineTime({ source, receivedAt, tst }: Head): number {
  return source === "import" ? receivedAt : tst;
}

/** The members that a cached address adds to a payload, or undefined if it has one of them itself. */
function addressText(payload: string, address?: CacheEntry): string | undefined {
  if (!address) return "";
  let text = "";
  for (const field in address) {
    if (field === "tst" || field === "tzname") continue;
    const name = JSON.stringify(field);
    if (payload.includes(name)) return undefined;
    text += `,${name}:${JSON.stringify(address[field])}`;
  }
  return text;
}

/** Gives the point's geohash. */
function writeParsed(
  out: ByteWriter,
  payload: string,
  head: Head,
  places: Places,
  addresses?: Addresses,
): string {
  const message = markSource(withZone(JSON.parse(payload) as Fields), head.source);
  const ghash = (message.ghash = cellOfMessage(message, places));
  // The entry's `tst` is when it was looked up.
  fill(message, addresses?.has(ghash) ? { ...addresses.get(ghash), tst: undefined } : undefined);
  const times = { isorcv: isoTime(lineTime(head)), ...timeFields(head.tst, message.tzname) };
  out.text(JSON.stringify(Object.assign(message, times)));
  return ghash;
}

let joint = { zone: "", ending: "", bytes: Buffer.alloc(0) };

/** Adds to the message that `out` ends with. */
function extend(out: ByteWriter, tst: number, zone: string, cell: string, address: string): void {
  const marked = out.bytes[out.length - 2] === END_OF_TRUE;
  const ending = marked
    ? ARRIVAL_MARKS.exec(out.bytes.toString("latin1", out.length - LONGEST_MARKS, out.length))![0]
    : "}";
  out.length -= ending.length;
  if (joint.zone !== zone || joint.ending !== ending)
    joint = { zone, ending, bytes: Buffer.from(`,"tzname":"${zone}"${ending.slice(0, -1)},"ghash":"`) };
  out.copy(joint.bytes);
  out.ascii(cell);
  out.ascii('"');
  if (address !== "") out.text(address);
  closeWithTimes(out, tst, zone);
}

/** Gives the points' geohashes. */
function writePage(
  out: ByteWriter,
  { heads, packed }: Page,
  places: Places,
  addresses?: Addresses,
): string[] {
  const page = new Unpacker(packed);
  const doubtful = ADDED_FIELDS.test(packed);
  return heads.map((head, n) => {
    if (n > 0) out.ascii(",");
    const start = out.length;
    page.next(out);
    const lat = page.number("lat");
    const lon = page.number("lon");
    const payload = doubtful || addresses ? out.bytes.toString("utf8", start, out.length) : "";
    const usual =
      head.source !== "google" && lineTime(head) === head.tst && !(doubtful && ADDED_FIELDS.test(payload));
    const cell = usual && !Number.isNaN(lat + lon) ? cellOf(lat, lon, places.precision) : undefined;
    const address = cell && addressText(payload, addresses?.get(cell));
    if (!cell || address === undefined)
      return writeParsed(out, String(out.take(start)), head, places, addresses);
    extend(out, head.tst, zoneAt(lat, lon), cell, address);
    return cell;
  });
}

/** Writes points as the JSON objects of `/api/0/locations`, with commas between them. */
export async function describePoints(out: ByteWriter, page: Page, places: Places): Promise<void> {
  const start = out.length;
  // Only writing them shows their cells, so a page that turns out to have addresses is written twice.
  const addresses = await places.addresses(writePage(out, page, places));
  if (addresses.size === 0) return;
  out.length = start;
  writePage(out, page, places, addresses);
}
