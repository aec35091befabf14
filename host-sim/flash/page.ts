import { crc32 } from "node:zlib";
import { SECTOR_BYTES, type Sectors } from "./sectors.ts";

// The byte layout is that of ESP-IDF's NVS, format version 2.
export const ENTRY_BYTES = 32;
export const PAGE_ENTRIES = 126;
export const NO_CHUNK = 0xff;
export const FORMAT_VERSION = 0xfe;
const BITMAP_OFFSET = 32;
const ENTRIES_OFFSET = 64;
const BLANK = Buffer.alloc(SECTOR_BYTES, 0xff);

export const PageState = { ACTIVE: 0xffff_fffe, FULL: 0xffff_fffc, FREEING: 0xffff_fff8 } as const;
export const ItemType = { U8: 0x01, U16: 0x02, STRING: 0x21, CHUNK: 0x42, BLOB: 0x48 } as const;
const EntryState = { EMPTY: 3, WRITTEN: 2, ERASED: 0 } as const;

export interface ItemName {
  namespace: number;
  type: number;
  key: string;
  chunk: number;
}

/** A header entry and the data entries after it. Garbage collection moves it. */
export interface Item extends ItemName {
  page: Page;
  index: number;
  span: number;
}

// Given no bytes, zlib may answer 0 instead of the value it was started with.
const checksum = (bytes: Uint8Array): number => (bytes.length ? crc32(bytes, 0xffff_ffff) : 0xffff_ffff);
const entryChecksum = (entry: Buffer): number => crc32(entry.subarray(8, 32), checksum(entry.subarray(0, 4)));
const hasDataEntries = (type: number): boolean => type === ItemType.STRING || type === ItemType.CHUNK;

export function encodeItem({ namespace, type, key, chunk }: ItemName, value: Uint8Array): Buffer {
  const span = 1 + (hasDataEntries(type) ? Math.ceil(value.length / ENTRY_BYTES) : 0);
  const entries = Buffer.allocUnsafe(span * ENTRY_BYTES).fill(0xff);
  entries.set([namespace, type, span, chunk]);
  entries.fill(0, 8, 24).write(key, 8, "latin1");
  if (hasDataEntries(type)) {
    entries.writeUInt16LE(value.length, 24);
    entries.writeUInt32LE(checksum(value), 28);
  }
  entries.set(value, hasDataEntries(type) ? ENTRY_BYTES : 24);
  entries.writeUInt32LE(entryChecksum(entries), 4);
  return entries;
}

/** One sector: a header, two state bits for each entry, and 126 entries that are filled in order. */
export class Page {
  readonly items = new Set<Item>();
  usedEntries = 0;
  nextEntry = 0;
  private readonly bytes: Buffer;

  constructor(
    private readonly sectors: Sectors,
    private readonly offset: number,
  ) {
    this.bytes = sectors.bytes.subarray(offset, offset + SECTOR_BYTES);
  }

  get state(): number {
    return this.bytes.readUInt32LE(0);
  }

  get sequence(): number {
    return this.bytes.readUInt32LE(4);
  }

  get version(): number {
    return this.bytes.readUInt8(8);
  }

  get inUse(): boolean {
    const known = Object.values<number>(PageState).includes(this.state);
    return known && this.bytes.readUInt32LE(28) === checksum(this.bytes.subarray(4, 28));
  }

  get freeEntries(): number {
    return this.state === PageState.ACTIVE ? PAGE_ENTRIES - this.nextEntry : 0;
  }

  activate(sequence: number, version: number = FORMAT_VERSION): void {
    if (!this.bytes.equals(BLANK)) this.erase();
    const header = Buffer.alloc(ENTRY_BYTES, 0xff);
    header.writeUInt32LE(PageState.ACTIVE, 0);
    header.writeUInt32LE(sequence, 4);
    header.writeUInt8(version, 8);
    header.writeUInt32LE(checksum(header.subarray(4, 28)), 28);
    this.sectors.program(this.offset, header);
  }

  setState(state: number): void {
    this.sectors.program(this.offset, new Uint8Array(Uint32Array.of(state).buffer));
  }

  erase(): void {
    this.sectors.erase(this.offset);
    this.items.clear();
    this.usedEntries = this.nextEntry = 0;
  }

  /** Writes the entries of an item, and makes this page its place. */
  append(item: Item, entries: Uint8Array): void {
    this.sectors.program(this.offset + ENTRIES_OFFSET + this.nextEntry * ENTRY_BYTES, entries);
    this.mark(this.nextEntry, item.span, EntryState.WRITTEN);
    item.page = this;
    item.index = this.nextEntry;
    this.nextEntry += item.span;
    this.keep(item);
  }

  remove(item: Item): void {
    this.mark(item.index, item.span, EntryState.ERASED);
    this.items.delete(item);
    this.usedEntries -= item.span;
  }

  entries(index: number, count: number): Buffer {
    const start = ENTRIES_OFFSET + index * ENTRY_BYTES;
    return this.bytes.subarray(start, start + count * ENTRY_BYTES);
  }

  value({ index, span, type }: Item): Buffer {
    const entries = this.entries(index, span);
    if (!hasDataEntries(type)) return entries.subarray(24, ENTRY_BYTES);
    return entries.subarray(ENTRY_BYTES, ENTRY_BYTES + entries.readUInt16LE(24));
  }

  /** Finds the whole items, and retires entries that a power cut left half written. */
  load(): void {
    for (let index = 0; index < PAGE_ENTRIES; index++) {
      const state = this.entryState(index);
      if (state === EntryState.EMPTY && this.entries(index, 1).every((byte) => byte === 0xff)) continue;
      const item = state === EntryState.WRITTEN ? this.readItem(index) : undefined;
      if (item) {
        this.keep(item);
        index += item.span - 1;
      } else if (state !== EntryState.ERASED) {
        this.mark(index, 1, EntryState.ERASED);
      }
      this.nextEntry = index + 1;
    }
  }

  private keep(item: Item): void {
    this.items.add(item);
    this.usedEntries += item.span;
  }

  private readItem(index: number): Item | undefined {
    const head = this.entries(index, 1);
    const [namespace = 0, type = 0, span = 0, chunk = 0] = head;
    if (head.readUInt32LE(4) !== entryChecksum(head) || span === 0 || index + span > PAGE_ENTRIES) return;
    for (let n = 1; n < span; n++) if (this.entryState(index + n) !== EntryState.WRITTEN) return;
    const key = head.toString("latin1", 8, 24).replace(/\0.*/s, "");
    const item = { namespace, type, key, chunk, page: this, index, span };
    return !hasDataEntries(type) || head.readUInt32LE(28) === checksum(this.value(item)) ? item : undefined;
  }

  private entryState(index: number): number {
    return (this.bytes[BITMAP_OFFSET + (index >> 2)]! >> ((index & 3) * 2)) & 3;
  }

  private mark(first: number, count: number, state: number): void {
    const start = first >> 2;
    const mask = new Uint8Array(((first + count - 1) >> 2) - start + 1).fill(0xff);
    for (let n = first; n < first + count; n++) mask[(n >> 2) - start]! &= ~((3 ^ state) << ((n & 3) * 2));
    this.sectors.program(this.offset + BITMAP_OFFSET + start, mask);
  }
}
