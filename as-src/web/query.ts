import { Bytes } from "../base/bytes";
import { hexValue, parseUnsigned } from "../base/numbers";
import { Limit } from "../generated/constants";
import { readField } from "./request";

const AMPERSAND = 38;
const PERCENT = 37;
const PLUS = 43;
const EQUALS = 61;
const QUESTION_MARK = 63;

export const ABSENT: i64 = -2;

const target = Bytes.reserve(Limit.URI_BYTES);
const path = Bytes.reserve(0);
const digits = Bytes.reserve(16);

/** The pending request's path without its query; empty if it is too long. */
export function readPath(): Bytes {
  readField(":path", target);
  return path.view(target, 0, target.indexOf(QUESTION_MARK, 0));
}

function decode(from: i32, to: i32, value: Bytes): void {
  for (let at = from; at < to; at++) {
    const byte = target.at(at);
    const escaped = byte == PERCENT ? (hexValue(target.at(at + 1)) << 4) | hexValue(target.at(at + 2)) : -1;
    if (escaped >= 0) at += 2;
    value.put(escaped >= 0 ? escaped : byte == PLUS ? 32 : byte);
  }
}

/** Decodes a parameter of the query, and returns whether it is there. */
export function readParameter(name: string, value: Bytes): bool {
  value.clear();
  for (let at = readPath().length + 1; at < target.length;) {
    const end = target.indexOf(AMPERSAND, at);
    const nameEnd = at + name.length;
    if (target.hasAt(at, name) && (nameEnd == end || target.at(nameEnd) == EQUALS)) {
      decode(nameEnd + 1, end, value);
      return true;
    }
    at = end + 1;
  }
  return false;
}

/** A parameter that is a whole number of 32 bits; ABSENT; or -1 if it is anything else. */
export function numberParameter(name: string): i64 {
  if (!readParameter(name, digits)) return ABSENT;
  return digits.overflowed ? -1 : parseUnsigned(digits, 0, digits.length, 10);
}

/** Whether the request has a query at all. */
export function hasQuery(): bool {
  return readPath().length + 1 < target.length;
}
