import { LegacyType, Status } from "../../protocol/host-calls.ts";
import { ENTRY_BYTES, ItemType, NO_CHUNK, PAGE_ENTRIES, type Item, type ItemName } from "./page.ts";
import { NoSpace, Pages } from "./pages.ts";
import type { Sectors } from "./sectors.ts";

export const OUR_NAMESPACE = "wl";
export const LEGACY_NAMESPACE = "locator";
export const MAX_KEY_LENGTH = 15;

/** The NVS type of each LegacyType. */
export const LEGACY_TYPES: Readonly<Record<number, number>> = {
  [LegacyType.U8]: ItemType.U8,
  [LegacyType.U16]: ItemType.U16,
  [LegacyType.STRING]: ItemType.STRING,
  [LegacyType.BLOB]: ItemType.BLOB,
};

/** The names of the other namespaces are keys of this one. */
const NAMES = 0;
/** NVS starts a blob on a new page rather than leave a first chunk of under a tenth of a page. */
const SMALLEST_FIRST_CHUNK = ((PAGE_ENTRIES - 1) * ENTRY_BYTES) / 10;
/** Successive values of a blob number their chunks from 0 and from this, in turn. */
const OTHER_VERSION = 128;

/** A number or string is one item. A blob is its chunks and then an index, which commits it. */
interface Value {
  head: Item;
  chunks: Item[];
  /** Kept from the first read. */
  bytes?: Buffer;
}

const chunkName = ({ namespace, key }: ItemName, chunk: number): string => `${namespace}/${chunk}/${key}`;

/** A mounted key-value store that places, replaces and collects items as ESP-IDF's NVS does. */
export class Nvs {
  /** Called just after the flash step that makes a write or an erase take effect. */
  onCommit?: () => void;
  private readonly pages: Pages;
  private readonly spaces = new Map<number, Map<string, Value>>();

  constructor(sectors: Sectors) {
    this.pages = new Pages(sectors);
    if (this.mounted) this.index(this.pages.items());
  }

  get mounted(): boolean {
    return this.pages.mounted;
  }

  get freeEntries(): number {
    return this.pages.freeEntries;
  }

  get keyCount(): number {
    return [...this.spaces].reduce((sum, [id, values]) => sum + (id === NAMES ? 0 : values.size), 0);
  }

  keys(namespace: string): string[] {
    return [...(this.space(namespace)?.keys() ?? [])];
  }

  get(namespace: string, key: string, type: number = ItemType.BLOB): Buffer | undefined {
    const value = this.space(namespace)?.get(key);
    return value?.head.type === type ? bytesOf(value) : undefined;
  }

  set(namespace: string, key: string, bytes: Uint8Array, type: number = ItemType.BLOB): number {
    if (this.get(namespace, key, type)?.equals(bytes)) return Status.OK;
    try {
      const name = { namespace: this.open(namespace), key, type, chunk: NO_CHUNK };
      const values = this.values(name.namespace);
      const old = values.get(key);
      values.set(key, this.write(name, bytes, old));
      this.onCommit?.();
      if (old) discard([old.head, ...old.chunks]);
      return Status.OK;
    } catch (error) {
      if (error instanceof NoSpace) return Status.NO_SPACE;
      throw error;
    }
  }

  erase(namespace: string, key: string): number {
    const values = this.space(namespace);
    const value = values?.get(key);
    if (!value) return Status.NOT_FOUND;
    values?.delete(key);
    discard([value.head]);
    this.onCommit?.();
    discard(value.chunks);
    return Status.OK;
  }

  private values(id: number): Map<string, Value> {
    const values = this.spaces.get(id) ?? new Map<string, Value>();
    this.spaces.set(id, values);
    return values;
  }

  private idOf(namespace: string): number | undefined {
    const value = this.values(NAMES).get(namespace);
    return value && bytesOf(value)[0];
  }

  private space(namespace: string): Map<string, Value> | undefined {
    const id = this.idOf(namespace);
    return id === undefined ? undefined : this.values(id);
  }

  private open(namespace: string): number {
    const known = this.idOf(namespace);
    if (known !== undefined) return known;
    const id = this.values(NAMES).size + 1;
    const name = { namespace: NAMES, key: namespace, type: ItemType.U8, chunk: NO_CHUNK };
    this.values(NAMES).set(namespace, this.write(name, Uint8Array.of(id)));
    return id;
  }

  private write(name: ItemName, bytes: Uint8Array, old?: Value): Value {
    if (name.type === ItemType.BLOB) {
      return this.writeBlob(name, bytes, old?.chunks[0]?.chunk === 0 ? OTHER_VERSION : 0);
    }
    const stored = name.type === ItemType.STRING ? Buffer.concat([bytes, Buffer.of(0)]) : bytes;
    return { head: this.pages.write(name, stored), chunks: [] };
  }

  private writeBlob(name: ItemName, bytes: Uint8Array, version: number): Value {
    const chunks: Item[] = [];
    try {
      this.makeRoom(Math.min(Math.max(bytes.length, 1), SMALLEST_FIRST_CHUNK));
      for (let rest = bytes; chunks.length === 0 || rest.length > 0;) {
        if (chunks.length === OTHER_VERSION - 1) throw new NoSpace();
        this.makeRoom(1);
        const part = rest.subarray(0, this.pages.tailroom);
        chunks.push(
          this.pages.write({ ...name, type: ItemType.CHUNK, chunk: version + chunks.length }, part),
        );
        rest = rest.subarray(part.length);
      }
      const index = Buffer.from([0, 0, 0, 0, chunks.length, version]);
      index.writeUInt32LE(bytes.length);
      return { head: this.pages.write(name, index), chunks };
    } catch (error) {
      discard(chunks);
      throw error;
    }
  }

  /** Turns pages until one has room, and gives up as soon as that gains nothing. */
  private makeRoom(bytes: number): void {
    while (this.pages.tailroom < bytes) {
      const before = this.pages.tailroom;
      this.pages.turn();
      if (this.pages.tailroom === before) throw new NoSpace();
    }
  }

  /** The newest whole value of each key wins. What a power cut left over is erased. */
  private index(items: Item[]): void {
    const chunks = new Map<string, Item>();
    for (const item of items) if (item.type === ItemType.CHUNK) chunks.set(chunkName(item, item.chunk), item);
    for (const head of items) {
      if (head.type === ItemType.CHUNK) continue;
      const [count = 0, first = 0] = head.type === ItemType.BLOB ? head.page.value(head).subarray(4) : [];
      const found = Array.from({ length: count }, (_, n) => chunks.get(chunkName(head, first + n)));
      if (found.every((chunk) => chunk !== undefined)) {
        this.values(head.namespace).set(head.key, { head, chunks: found });
      }
    }
    const values = [...this.spaces.values()].flatMap((space) => [...space.values()]);
    const live = new Set(values.flatMap((value) => [value.head, ...value.chunks]));
    discard(items.filter((item) => !live.has(item)));
  }
}

function read({ head, chunks }: Value): Buffer {
  if (head.type === ItemType.BLOB) return Buffer.concat(chunks.map((chunk) => chunk.page.value(chunk)));
  // A number's type is its width, and a string is stored with its terminator.
  return Buffer.from(head.page.value(head).subarray(0, head.type === ItemType.STRING ? -1 : head.type));
}

function bytesOf(value: Value): Buffer {
  return (value.bytes ??= read(value));
}

function discard(items: Item[]): void {
  for (const item of items) item.page.remove(item);
}
