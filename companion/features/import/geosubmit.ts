/** The reports that NeoStumbler and other Ichnaea clients send or export. */
import { InputError } from "../../../protocol/input-error.ts";
import { nowSeconds } from "../../core/base/time.ts";
import { jsonItems, TooLarge } from "./json-items.ts";
import { checkedRow, secondsOf, type Reading } from "./row.ts";
import { numberOf } from "./survey-values.ts";
import { openText, type TextFile } from "./text-file.ts";

/** Both as sent and unpacked. NeoStumbler sends 950 reports at a time, and the same again after a refusal. */
export const MAX_BODY_BYTES = 64 << 20;
const MAX_REPORTS = 100_000;
const MAX_ACCESS_POINTS = 500_000;
const CHUNK_BYTES = 64 << 10;

const fields = (value: unknown): Record<string, unknown> => Object(value) as Record<string, unknown>;
const number = (value: unknown): number => (typeof value === "number" ? value : numberOf(text(value)));
const text = (value: unknown): string => (typeof value === "string" ? value : "");

/** One reading for each access point of an item, or one for an item that has none. */
export function geosubmitRows(item: unknown): Reading[] {
  if (typeof item !== "object" || item === null) return [{ skipped: "not_a_row" }];
  const { timestamp, position, wifiAccessPoints } = fields(item);
  if (!Array.isArray(wifiAccessPoints) || wifiAccessPoints.length === 0) return [{ skipped: "not_wifi" }];
  const { latitude, longitude, accuracy } = fields(position);
  const seconds = timestamp === undefined || timestamp === null ? nowSeconds() : secondsOf(number(timestamp));
  return wifiAccessPoints.map(fields).map((ap) =>
    checkedRow({
      bssid: text(ap.macAddress),
      ssid: text(ap.ssid),
      rssi: number(ap.signalStrength),
      channel: number(ap.channel),
      frequency: number(ap.frequency),
      auth: "UNKNOWN",
      timestamp: seconds,
      lat: number(latitude),
      lng: number(longitude),
      accuracy: number(accuracy),
    }),
  );
}

export async function* geosubmitFile(file: TextFile): AsyncGenerator<Reading> {
  for await (const item of jsonItems(file)) yield* geosubmitRows(item);
}

async function* chunksOf(body: Buffer): AsyncGenerator<Buffer> {
  for (let at = 0; at < body.length; at += CHUNK_BYTES) yield body.subarray(at, at + CHUNK_BYTES);
}

async function* limited(chunks: AsyncIterable<string>): AsyncGenerator<string> {
  let length = 0;
  for await (const chunk of chunks) {
    if ((length += chunk.length) > MAX_BODY_BYTES)
      throw new TooLarge("the body is over 64 MiB when unpacked");
    yield chunk;
  }
}

/** The readings of a request, as a stream. It is read through first, so that one that is refused teaches nothing. */
export async function geosubmitBody(body: Buffer): Promise<AsyncIterable<Reading>> {
  const file = await openText("the body", chunksOf(body));
  let [reports, accessPoints] = [0, 0];
  for await (const item of jsonItems({ ...file, text: limited(file.text) })) {
    const { wifiAccessPoints } = fields(item);
    accessPoints += Array.isArray(wifiAccessPoints) ? wifiAccessPoints.length : 0;
    if (++reports > MAX_REPORTS || accessPoints > MAX_ACCESS_POINTS)
      throw new TooLarge(`the body has over ${MAX_REPORTS} reports or ${MAX_ACCESS_POINTS} access points`);
  }
  if (!/^\s*\{.*"items"\s*:\s*\[/s.test(file.head))
    throw new InputError("the body must be an object with a list of items");
  return geosubmitFile(await openText("the body", chunksOf(body)));
}
