import type { ByteWriter } from "../base/byte-writer.ts";
import { PHRASES } from "./payloads.ts";

/** An enum, because a bundle turns constants into variables, which the inner loop would have to load. */
const enum Byte {
  OpeningLat = 1,
  Lat = 3,
  Lon = 4,
  Acc = 5,
  LineBreak = 10,
  Space = 0x20,
  Minus = 0x2d,
  Dot = 0x2e,
  Zero = 0x30,
  Exponent = 0x65,
  Brace = 0x7b,
}

/** Phrases are copied eight bytes at a time, from a table in which each has this much room. */
const ROOM = 32;
const TABLE = new DataView(new TextEncoder().encode(PHRASES.map((one) => one.padEnd(ROOM)).join("")).buffer);
const LENGTHS = Uint8Array.from(PHRASES, ({ length }) => length);

/** Reads a page of packed messages without making a string or an object of any, which a long history could not afford. */
export class Unpacker {
  readonly #page: Buffer;
  #at = 0;
  /** Where the last message has the number that follows each code, or 0. */
  readonly #numbers = new Int32Array(Byte.Acc + 1);
  /** Whether the last message has an inner object, whose fields could be taken for its own. */
  #nested = false;

  constructor(packed: string) {
    this.#page = Buffer.from(`${packed}\n`);
  }

  /** Writes the next message as JSON. */
  next(out: ByteWriter): void {
    const [page, numbers, table, lengths, room] = [this.#page, this.#numbers, TABLE, LENGTHS, ROOM];
    let at = this.#at;
    let objects = 0;
    numbers[Byte.Lat] = numbers[Byte.Lon] = numbers[Byte.Acc] = 0;
    out.reserve(page.length - at);
    let { bytes, view, length } = out;
    for (let code = page[at++]!; code !== Byte.LineBreak; code = page[at++]!) {
      if (code >= Byte.Space) {
        bytes[length++] = code;
        if (code === Byte.Brace) objects++;
        continue;
      }
      if (length + room + page.length - at > bytes.length) {
        out.length = length;
        out.reserve(room + page.length - at);
        ({ bytes, view } = out);
      }
      const size = lengths[code]!;
      for (let n = 0; n < size; n += 8)
        view.setFloat64(length + n, table.getFloat64(room * code + n, true), true);
      length += size;
      if (code === Byte.OpeningLat) objects++;
      if (code <= Byte.Acc) numbers[code === Byte.OpeningLat ? Byte.Lat : code] = at;
    }
    [out.length, this.#at, this.#nested] = [length, at, objects > 1];
  }

  /** Of the last message. NaN where only parsing it can tell. */
  number(field: "lat" | "lon" | "acc"): number {
    const page = this.#page;
    const start = this.#numbers[field === "lat" ? Byte.Lat : field === "lon" ? Byte.Lon : Byte.Acc]!;
    if (start === 0 || this.#nested) return NaN;
    const sign = page[start] === Byte.Minus ? -1 : 1;
    let digits = 0;
    let scale = 0;
    let at = sign < 0 ? start + 1 : start;
    for (let code; (code = page[at]!) === Byte.Dot || (code >= Byte.Zero && code <= Byte.Zero + 9); at++) {
      if (code !== Byte.Dot) digits = 10 * digits + code - Byte.Zero;
      scale = code === Byte.Dot ? 1 : 10 * scale;
    }
    // Up to 15 digits, one division gives exactly what parsing would.
    if (at > start && at - start <= 15 && page[at] !== Byte.Exponent) return (sign * digits) / (scale || 1);
    return parseFloat(page.toString("latin1", start, start + ROOM));
  }
}
