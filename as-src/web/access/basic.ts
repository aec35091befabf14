import { Bytes } from "../../base/bytes";
import { readField } from "../request";

const SCHEME = "basic ";
const COLON = 58;

const field = Bytes.reserve(512);

function base64Value(byte: i32): i32 {
  if (<u32>(byte - 65) < 26) return byte - 65;
  if (<u32>(byte - 97) < 26) return byte - 71;
  if (<u32>(byte - 48) < 10) return byte + 4;
  return byte == 43 ? 62 : byte == 47 ? 63 : -1;
}

/** In place: the bytes written never catch up with those read. */
function decodeFrom(from: i32): void {
  let bits = 0;
  let bitCount = 0;
  let length = 0;
  for (let at = from; at < field.length; at++) {
    const value = base64Value(field.at(at));
    if (value < 0) continue;
    bits = (bits << 6) | value;
    bitCount += 6;
    if (bitCount >= 8) field.set(length++, bits >> (bitCount -= 8));
  }
  field.length = length;
}

/** Reads the password of Basic auth, and returns whether there is one. The user name does not matter. */
export function readBasicPassword(password: Bytes): bool {
  readField("authorization", field);
  if (!field.hasAt(0, SCHEME)) return false;
  decodeFrom(SCHEME.length);
  return password.clear().appendRange(field, field.indexOf(COLON, 0) + 1, field.length).length > 0;
}
