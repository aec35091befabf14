// As much of WebAssembly's binary format as the engines need. It expects a valid module.

export const Section = { IMPORT: 2, GLOBAL: 6, EXPORT: 7, CODE: 10, DATA: 11 } as const;

const HEADER_BYTES = 8;
const GLOBAL_KIND = 3;

export class Reader {
  constructor(
    readonly bytes: Uint8Array,
    public at = 0,
  ) {}

  byte(): number {
    return this.bytes[this.at++]!;
  }

  /** An unsigned LEB128. It also steps over a signed one. */
  number(): number {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (!(byte & 0x80)) return value;
    }
  }
}

export function encodeNumber(value: number): number[] {
  return value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...encodeNumber(value >>> 7)];
}

interface Place {
  /** Of the section's id, of its first item, and past its last. */
  start: number;
  items: number;
  end: number;
  count: number;
}

/** A section that the module lacks is empty, and lies where it would belong. */
export function findSection(bytes: Uint8Array, id: number): Place {
  const reader = new Reader(bytes, HEADER_BYTES);
  while (reader.at < bytes.length) {
    const start = reader.at;
    const found = reader.byte();
    const end = reader.number() + reader.at;
    if (found === id) return { start, count: reader.number(), items: reader.at, end };
    // The count of data segments, 12, comes out of order.
    if (found > id && found !== 12) return { start, count: 0, items: start, end: start };
    reader.at = end;
  }
  return { start: bytes.length, count: 0, items: bytes.length, end: bytes.length };
}

export function withSection(bytes: Uint8Array, id: number, count: number, items: number[]): Uint8Array {
  const { start, end } = findSection(bytes, id);
  const body = [...encodeNumber(count), ...items];
  const section = Buffer.from([id, ...encodeNumber(body.length), ...body]);
  return Buffer.concat([bytes.subarray(0, start), section, bytes.subarray(end)]);
}

export function withItemsAdded(bytes: Uint8Array, id: number, added: number[][]): Uint8Array {
  const { items, end, count } = findSection(bytes, id);
  return withSection(bytes, id, count + added.length, [...bytes.subarray(items, end), ...added.flat()]);
}

export function globalExport(name: string, index: number): number[] {
  return [name.length, ...Buffer.from(name), GLOBAL_KIND, ...encodeNumber(index)];
}
