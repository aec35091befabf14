/**
 * A message is stored as its JSON, with a control character in place of each usual phrase. Compact JSON has none of its
 * own, so any message comes back exactly as it was.
 */
import type { Message } from "../base/message.ts";

/** Part of the database's format. A phrase's code is its place; NUL cannot be stored, and line breaks part messages. */
export const PHRASES = [
  ...["\0", '{"_type":"location","lat":', '"_type":"location"', ',"lat":', ',"lon":', ',"acc":', '"tst":'],
  ...[',"tid":"', '","source":"stay"}', '","source":"', "\n", ',"alt":', ',"batt":', ',"bs":', ',"cog":'],
  ...[',"vel":', ',"vac":', ',"conn":"', ',"t":"', ',"created_at":', ',"_http":true', ',"_decrypted":true'],
  ...[',"SSID":"', ',"inregions":["', ',"inrids":["', ',"topic":"owntracks/', ',"_id":"', ',"m":', ',"p":'],
];
const CODES = new Map(PHRASES.map((phrase, code) => [phrase, String.fromCharCode(code)]));
const ANY_PHRASE = new RegExp(PHRASES.map((phrase) => phrase.replace(/[{[]/, "\\$&")).join("|"), "g");
const ANY_CODE = new RegExp(`[\0-${String.fromCharCode(PHRASES.length - 1)}]`, "g");

export function packPayload(json: string): string {
  return json.replace(ANY_PHRASE, (phrase) => CODES.get(phrase)!);
}

export function unpackPayload(packed: string): string {
  return packed.replace(ANY_CODE, (code) => PHRASES[code.charCodeAt(0)]!);
}

export function unpackMessage({ packed }: { packed: string }): Message {
  return JSON.parse(unpackPayload(packed)) as Message;
}

/** A `like` pattern for the packed messages that may have this field. */
export function withField(name: "tst" | "BSSID"): string {
  return `%${packPayload(`"${name}":`)}%`;
}
