import { Bytes, lowerCase } from "../base/bytes";
import { hexValue, putHex } from "../base/numbers";

// application/x-www-form-urlencoded, as in form bodies and queries.

const PERCENT = 37;
const AMPERSAND = 38;
const PLUS = 43;
const EQUALS = 61;
const QUESTION = 63;

/** Letters, digits and `*-._`. */
function isPlain(byte: i32): bool {
  return (
    <u32>(lowerCase(byte) - 97) < 26 ||
    <u32>(byte - 48) < 10 ||
    byte == 42 ||
    <u32>(byte - 45) < 2 ||
    byte == 95
  );
}

export function putEncoded(out: Bytes, text: Bytes): Bytes {
  for (let i = 0; i < text.length; i++) {
    const byte = text.at(i);
    if (isPlain(byte)) out.put(byte);
    else if (byte == 32) out.put(PLUS);
    else putHex(out.put(PERCENT), byte, 2, true);
  }
  return out;
}

/** Where the value of a field starts, or -1. `name` is in lower case and matches any. */
export function findField(fields: Bytes, name: string): i32 {
  for (let at = 0; at < fields.length; at++) {
    const before = fields.at(at - 1);
    if (at && before != AMPERSAND && before != QUESTION) continue;
    if (fields.hasAt(at, name) && fields.at(at + name.length) == EQUALS) return at + name.length + 1;
  }
  return -1;
}

/** Appends the decoded value of a field, if it is there. */
export function readField(fields: Bytes, name: string, out: Bytes): Bytes {
  const from = findField(fields, name);
  const to = from < 0 ? from : fields.indexOf(AMPERSAND, from);
  for (let at = from; at < to; at++) {
    const byte = fields.at(at);
    const escaped = byte == PERCENT ? (hexValue(fields.at(at + 1)) << 4) | hexValue(fields.at(at + 2)) : -1;
    out.put(escaped >= 0 ? escaped : byte == PLUS ? 32 : byte);
    if (escaped >= 0) at += 2;
  }
  return out;
}

/** Moves a field to the end, without its value, so that a new one can be appended. The field must be there. */
export function reopenField(fields: Bytes, name: string): Bytes {
  const value = findField(fields, name);
  const from = value - name.length - 1;
  const to = fields.indexOf(AMPERSAND, value) + 1;
  fields.put(AMPERSAND).appendRange(fields, from, value).remove(from, to);
  return fields;
}
