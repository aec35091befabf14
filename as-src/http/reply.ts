import { reserve } from "../base/arena";
import { Bytes } from "../base/bytes";
import { parseUnsigned } from "../base/numbers";
import { Status } from "../generated/constants";
import { readByte } from "../net/connection";
import { Framing, UNTIL_CLOSED } from "./framing";

// Reads a reply as it arrives: `readStatus`, `nextHeader` until it is false, then `readBodyByte`.

/** A peer that sends more than this without reaching the body is not speaking HTTP. */
const MAX_HEAD_BYTES = 32768;
const LINE_FEED = 10;
const COMMA = 44;
const COLON = 58;

export const headerName = Bytes.reserve(24);
export const framing = reserve<Framing>();
const line = Bytes.reserve(40);

let status = 0;
let error = 0;
let headBytes = 0;

function readHeadByte(): i32 {
  if (error) return error;
  const byte = ++headBytes > MAX_HEAD_BYTES ? Status.TOO_BIG : readByte();
  if (byte < 0) error = byte;
  return byte;
}

/** Reads up to `stop` or the end of the line, without controls and outer spaces. Returns the byte that ended it. */
function readUntil(stop: i32, out: Bytes): i32 {
  out.clear();
  let byte = readHeadByte();
  for (; byte >= 0 && byte != stop && byte != LINE_FEED; byte = readHeadByte()) {
    if (byte > 32 || (byte == 32 && out.length)) out.put(byte);
  }
  while (out.at(out.length - 1) == 32) out.length--;
  return byte;
}

/** The number from an index up to a separator. Anything else there is an error. */
function numberIn(text: Bytes, from: i32, separator: i32): i32 {
  const value = <i32>parseUnsigned(text, from, text.indexOf(separator, from), 10);
  if (value < 0 && !error) error = Status.INVALID;
  return value;
}

function readStatusLine(): void {
  readUntil(LINE_FEED, line);
  status = numberIn(line, 9, 32);
  if (!error && (!line.hasAt(0, "http/1.") || <u32>(status - 100) >= 900)) error = Status.INVALID;
  framing.expect(status == 204 || status == 304 ? 0 : UNTIL_CLOSED);
}

/** Sends what is left of the request. Returns the HTTP status of the final reply, or a Status. */
export function readStatus(): i32 {
  error = headBytes = 0;
  for (readStatusLine(); !error && status < 200; readStatusLine()) skipHeaders();
  return error ? error : status;
}

function noteFraming(value: Bytes): void {
  if (headerName.is("transfer-encoding") && value.find("chunked") >= 0) framing.expectChunks();
  else if (headerName.is("content-length") && !framing.chunked) framing.expect(numberIn(value, 0, COMMA));
}

/**
 * Reads a header into `headerName` and `value`, which needs room for 32 bytes. A longer value than fits is cut
 * and marked as overflowed. False after the last header, or after an error.
 */
export function nextHeader(value: Bytes): bool {
  if (readUntil(COLON, headerName) != COLON) {
    value.clear();
    return !error && headerName.length > 0;
  }
  readUntil(LINE_FEED, value);
  noteFraming(value);
  return !error;
}

export function skipHeaders(): void {
  while (nextHeader(line));
}

/** The next byte of the body, or -1 when there is no more. `replyError` then tells whether it was whole. */
export function readBodyByte(): i32 {
  while (!error && framing.wantsMore()) {
    const byte = readByte();
    if (byte == Status.CLOSED && framing.remaining == UNTIL_CLOSED) framing.expect(0);
    else if (byte < 0) error = byte;
    else if (framing.take(byte)) return byte;
    else if (framing.broken) error = Status.INVALID;
  }
  return -1;
}

/** 0, or the Status that cut the reply short: INVALID or TOO_BIG if it was not proper HTTP. */
export function replyError(): i32 {
  return error;
}
