import { Bytes } from "../base/bytes";

export const enum Major {
  UNSIGNED = 0x00,
  NEGATIVE = 0x20,
  BYTES = 0x40,
  TEXT = 0x60,
  ARRAY = 0x80,
  MAP = 0xa0,
}

export const CBOR_NULL = 0xf6;

/** A number, or the length of what follows, in its shortest form. */
export function putCbor(out: Bytes, major: i32, value: u32): Bytes {
  if (value < 24) return out.put(major | value);
  const size = value < 0x100 ? 0 : value < 0x10000 ? 1 : 2;
  return out.put(major | (24 + size)).putBigEndian(value, 1 << size);
}

export function putCborInt(out: Bytes, value: i32): Bytes {
  return value < 0 ? putCbor(out, Major.NEGATIVE, ~value) : putCbor(out, Major.UNSIGNED, value);
}

export function putCborBool(out: Bytes, value: bool): Bytes {
  return out.put(value ? 0xf5 : 0xf4);
}

export function putCborText(out: Bytes, literal: string): Bytes {
  return putCbor(out, Major.TEXT, literal.length).text(literal);
}
