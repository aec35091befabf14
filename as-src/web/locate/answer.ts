import { Bytes } from "../../base/bytes";
import { readBodyByte, replyError } from "../../http/reply";
import { beginJson, jsonDepth, nextToken, Token } from "../../json/reader";
import { scaledNumber } from "../../json/reader-number";
import { lookup } from "./lookup";

// Reads the body of a Google- or Ichnaea-style answer.

export const enum Answer {
  /** The position is in `lookup`. */
  LOCATED,
  NOT_FOUND,
  BAD_KEY,
  QUOTA,
  UNUSABLE,
}

const MAX_ANSWER_BYTES = 16384;
const MISSING = i64.MAX_VALUE;

const text = Bytes.reserve(64);
/** The names of the members being read, in the top object and in the innermost. */
const section = Bytes.reserve(16);
const member = Bytes.reserve(16);

let bytesRead = 0;
let lat = MISSING;
let lng = MISSING;
let accuracyMm = MISSING;
let guessed = false;
let blamesKey = false;
let blamesQuota = false;

function nextByte(): i32 {
  const byte = bytesRead < MAX_ANSWER_BYTES ? readBodyByte() : -1;
  if (byte >= 0) bytesRead++;
  return byte;
}

function noteName(): void {
  member.clear().append(text);
  if (jsonDepth() == 1) section.clear().append(text);
}

function noteNumber(): void {
  if (jsonDepth() == 1 && member.is("accuracy")) accuracyMm = scaledNumber(text, 3);
  if (jsonDepth() != 2 || !section.is("location")) return;
  if (member.is("lat")) lat = scaledNumber(text, 7);
  if (member.is("lng")) lng = scaledNumber(text, 7);
}

/** Google's older errors say `keyInvalid` in a `reason`; its newer ones may say so only in the `message`. */
function noteString(): void {
  if (section.is("fallback")) guessed = true;
  if (member.is("message") && text.find("api key") >= 0) blamesKey = true;
  if (!member.is("reason")) return;
  if (text.find("key") >= 0) blamesKey = true;
  if (text.find("limit") >= 0 || text.find("quota") >= 0) blamesQuota = true;
}

/** Whether the body was JSON. */
function readDocument(): bool {
  beginJson(nextByte, text);
  let token = nextToken();
  for (; token != Token.DONE && token != Token.BROKEN; token = nextToken()) {
    if (token == Token.KEY) noteName();
    else if (token == Token.NUMBER) noteNumber();
    else if (token == Token.STRING) noteString();
  }
  return token == Token.DONE && !replyError();
}

function takePosition(): Answer {
  if (abs(lat) > 900000000 || abs(lng) > 1800000000 || accuracyMm < 0 || accuracyMm == MISSING)
    return Answer.UNUSABLE;
  // A service that ignored our request and guessed from the caller's address.
  if (guessed) return Answer.NOT_FOUND;
  lookup.lat = <i32>lat;
  lookup.lng = <i32>lng;
  lookup.accuracyMm = <i32>min(accuracyMm, <i64>i32.MAX_VALUE);
  return Answer.LOCATED;
}

export function readAnswer(status: i32): Answer {
  const isJson = readDocument();
  if (status == 200) return isJson ? takePosition() : Answer.UNUSABLE;
  if (blamesQuota || status == 429) return Answer.QUOTA;
  if (blamesKey || status == 401 || status == 403) return Answer.BAD_KEY;
  // A page that says 404 means a wrong address, not an unknown place.
  return status == 404 && (isJson || !bytesRead) ? Answer.NOT_FOUND : Answer.UNUSABLE;
}
