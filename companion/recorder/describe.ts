import zoneAt from "@photostructure/tz-lookup";
import { cachedAddresses, cellOf, type CacheEntry } from "../addresses/cache.ts";
import type { Db } from "../store/store.ts";
import { displayTime, isoTime, localTime } from "./clock.ts";
import type { Fields } from "./formats/values.ts";
import type { Point } from "./history.ts";

// The fields that the Recorder adds to a message: time zone, geohash, address and readable times.

export interface Places {
  precision: number;
  addresses(cells: string[]): Promise<Map<string, CacheEntry>>;
}

export function placesIn(db: Db, precision: number): Places {
  return { precision, addresses: (cells) => cachedAddresses(db, cells) };
}

export const DESCRIBED = ["tst", "received_at", "payload", "source"] as const;
export type DescribedPoint = Point<(typeof DESCRIBED)[number]>;

/** The Recorder puts `tzname` before the marks that say how a message arrived. */
const ARRIVAL_MARKS = /(?:,"_http":true)?(?:,"_decrypted":true)?}$/;
/** A payload without these can take the added fields as text, at a third of the cost of parsing it. */
const OWN_FIELDS = /"(?:tzname|ghash|iso[a-z]+|disptst|_geoprec)"/;

function withZoneText(payload: string, zone: string): string {
  const end = payload.endsWith("true}") ? payload.search(ARRIVAL_MARKS) : -1;
  return `${payload.slice(0, end)},"tzname":"${zone}"${payload.slice(end, -1)}`;
}

/** A stored payload as the Recorder would have stored it: with the time zone, if it has a position. */
export function withZone(payload: string): Fields {
  const message = JSON.parse(payload) as Fields;
  const { _type, lat, lon, tzname } = message;
  const placed = _type === "location" || _type === "transition" || _type === "waypoint";
  if (!placed || typeof lat !== "number" || typeof lon !== "number" || tzname !== undefined) return message;
  const { _http, _decrypted } = message;
  if (!_http && !_decrypted) return Object.assign(message, { tzname: zoneAt(lat, lon) });
  return JSON.parse(`${withZoneText(payload, zoneAt(lat, lon))}}`) as Fields;
}

/** The reverse, for imports: the zone is dropped where it can be computed again. */
export function dropKnownZone(message: Fields & { lat?: number; lon?: number }): void {
  const { lat, lon, tzname } = message;
  if (tzname && lat !== undefined && lon !== undefined && tzname === zoneAt(lat, lon)) delete message.tzname;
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

export function timeFields(tst: number, zone: unknown): Fields {
  return { isotst: isoTime(tst), disptst: displayTime(tst), isolocal: localTime(tst, String(zone)) };
}

/** The time at the start of a Recorder's line. Its old releases wrote the arrival there, and later ones `tst`. */
export function lineTime({
  source,
  received_at,
  tst,
}: Omit<DescribedPoint, "lat" | "lon" | "payload">): number {
  return source === "import" ? received_at : tst;
}

function describeSlowly(point: DescribedPoint, ghash: string, address: CacheEntry | undefined): string {
  const message = Object.assign(markSource(withZone(point.payload), point.source), { ghash });
  // The entry's `tst` is when it was looked up.
  fill(message, address && { ...address, tst: undefined });
  const times = { isorcv: isoTime(lineTime(point)), ...timeFields(point.tst, message.tzname) };
  return JSON.stringify(Object.assign(message, times));
}

function describeQuickly(point: DescribedPoint, ghash: string): string {
  const { tst, lat, lon, payload } = point;
  const [zone, isotst] = [zoneAt(lat, lon), isoTime(tst)];
  const isorcv = lineTime(point) === tst ? isotst : isoTime(lineTime(point));
  return (
    `${withZoneText(payload, zone)},"ghash":"${ghash}","isorcv":"${isorcv}","isotst":"${isotst}",` +
    `"disptst":"${displayTime(tst)}","isolocal":"${localTime(tst, zone)}"}`
  );
}

/** Points as the JSON objects of `/api/0/locations`. */
export async function describePoints(points: DescribedPoint[], places: Places): Promise<string[]> {
  const plain = points.map(({ payload, source }) => source !== "google" && !OWN_FIELDS.test(payload));
  const cells = points.map(({ lat, lon, payload }, i) =>
    plain[i] ? cellOf(lat, lon, places.precision) : cellOfMessage(JSON.parse(payload) as Fields, places),
  );
  const addresses = await places.addresses(cells);
  return points.map((point, i) => {
    const address = addresses.get(cells[i]!);
    return plain[i] && !address
      ? describeQuickly(point, cells[i]!)
      : describeSlowly(point, cells[i]!, address);
  });
}
