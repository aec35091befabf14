import { Bytes } from "../base/bytes";
import { putDigits } from "../base/numbers";
import { LegacyType } from "../generated/constants";
import * as host from "../generated/host";

// Reads the NVS namespace of ESP32_Locator.

const key = Bytes.reserve(15);
const number = Bytes.reserve(2);

/** Valid until the next call here. */
export function legacyKey(name: string): Bytes {
  return key.clear().text(name);
}

export function numberedKey(prefix: string, index: u32, digits: i32): Bytes {
  return putDigits(legacyKey(prefix), index, digits);
}

/** A u8 or a u16, or -1. */
export function legacyNumber(type: i32, name: string): i32 {
  if (host.legacyGet(type, legacyKey(name), number) <= 0) return -1;
  return number.at(0) | (max(number.at(1), 0) << 8);
}

/** False if it is missing, empty or too long. */
export function legacyText(name: Bytes, out: Bytes): bool {
  return host.legacyGet(LegacyType.STRING, name, out) > 0;
}

/**
 * A little-endian double times `scale`, rounded, and cut to 31 bits. The engine has no floating point.
 * `scale` is below 2 to the power of 24.
 */
export function scaledDouble(bytes: Bytes, at: i32, scale: u32): i32 {
  const high = bytes.u32At(at + 4);
  // The top 40 bits of the mantissa leave room for the product.
  const mantissa = ((<u64>((high & 0xfffff) | 0x100000)) << 19) | (<u64>(bytes.u32At(at) >> 13));
  const shift = 1023 + 39 - <i32>((high >> 20) & 0x7ff);
  if (shift > 63) return 0;
  const rounded = shift < 1 ? u64.MAX_VALUE : (((mantissa * scale) >> (shift - 1)) + 1) >> 1;
  const value = <i32>min(rounded, <u64>i32.MAX_VALUE);
  return high >> 31 ? -value : value;
}
