import { Bytes } from "../base/bytes";
import { parseUnsigned } from "../base/numbers";

/** Replaces the content of `out` with what `ssid_hex` spells. False unless it is pairs of hex digits that fit. */
export function decodeHex(text: Bytes, out: Bytes): bool {
  out.clear();
  for (let at = 0; at < text.length; at += 2) {
    const byte = parseUnsigned(text, at, at + 2, 16);
    if (byte < 0) return false;
    out.put(<i32>byte);
  }
  return !text.overflowed && !out.overflowed;
}
