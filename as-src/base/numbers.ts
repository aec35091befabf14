import { Bytes, lowerCase } from "./bytes";

/** At least `digits` digits. */
export function putDigits(out: Bytes, value: u32, digits: i32): Bytes {
  let scale: u32 = 1;
  while (--digits > 0 || value / scale >= 10) scale *= 10;
  for (; scale; scale /= 10) out.put(48 + ((value / scale) % 10));
  return out;
}

export function putUnsigned(out: Bytes, value: u32): Bytes {
  return putDigits(out, value, 1);
}

export function putSigned(out: Bytes, value: i32): Bytes {
  return putUnsigned(value < 0 ? out.text("-") : out, abs(value));
}

/** `rest` holds the decimals, which are written without trailing zeros. */
function putFraction(out: Bytes, rest: u32, decimals: i32): Bytes {
  if (!rest) return out;
  for (; rest % 10 == 0; decimals--) rest /= 10;
  return putDigits(out.text("."), rest, decimals);
}

/** `value` divided by 10 to the power of `decimals`. */
export function putFixed(out: Bytes, value: i32, decimals: i32): Bytes {
  let scale: u32 = 1;
  for (let i = 0; i < decimals; i++) scale *= 10;
  putUnsigned(value < 0 ? out.text("-") : out, <u32>abs(value) / scale);
  return putFraction(out, <u32>abs(value) % scale, decimals);
}

export function putHex(out: Bytes, value: u32, digits: i32, upperCase: bool): Bytes {
  while (digits-- > 0) {
    const digit = (value >> (4 * digits)) & 15;
    out.put(digit + (digit < 10 ? 48 : upperCase ? 55 : 87));
  }
  return out;
}

/** The value of a hex digit, or -1. */
export function hexValue(byte: i32): i32 {
  if (<u32>(byte - 48) < 10) return byte - 48;
  const letter = lowerCase(byte) - 97;
  return <u32>letter < 6 ? letter + 10 : -1;
}

/** A range that is all digits of a base up to 16 and fits 32 bits; else -1. */
export function parseUnsigned(text: Bytes, from: i32, to: i32, base: i32): i64 {
  let value: i64 = from < to ? 0 : -1;
  for (; from < to; from++) {
    const digit = hexValue(text.at(from));
    value = value * base + digit;
    if (<u32>digit >= <u32>base || value > <i64>u32.MAX_VALUE) return -1;
  }
  return value;
}

/** Seven bits a byte, lowest first, as in MQTT and the scan log. */
export function putVarint(out: Bytes, value: u32): Bytes {
  for (; value > 127; value >>= 7) out.put(value | 128);
  return out.put(value);
}
