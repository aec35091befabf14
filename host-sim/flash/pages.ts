import {
  encodeItem,
  ENTRY_BYTES,
  FORMAT_VERSION,
  Page,
  PAGE_ENTRIES,
  PageState,
  type Item,
  type ItemName,
} from "./page.ts";
import { SECTOR_BYTES, type Sectors } from "./sectors.ts";

export class NoSpace extends Error {}

/** The log of pages: items go to the newest, and one page is kept free for garbage collection. */
export class Pages {
  /** Oldest first. */
  private readonly used: Page[];
  private readonly free: Page[];
  readonly mounted: boolean;

  constructor(sectors: Sectors) {
    const count = sectors.bytes.length / SECTOR_BYTES;
    const all = Array.from({ length: count }, (_, n) => new Page(sectors, n * SECTOR_BYTES));
    this.used = all.filter((page) => page.inUse).sort((a, b) => a.sequence - b.sequence);
    this.free = all.filter((page) => !page.inUse);
    const freeing = this.used.find((page) => page.state === PageState.FREEING);
    const readable = this.used.every((page) => page.version >= FORMAT_VERSION);
    this.mounted = readable && (this.free.length > 0 || freeing !== undefined);
    if (!this.mounted) return;
    for (const page of this.used) page.load();
    if (freeing) this.resumeCollection(freeing);
  }

  /** Oldest first. */
  items(): Item[] {
    return this.used.flatMap((page) => [...page.items]);
  }

  /** Entries that are empty or reclaimable, without the reserve page. */
  get freeEntries(): number {
    const total = (this.used.length + this.free.length - 1) * PAGE_ENTRIES;
    return this.used.reduce((left, page) => left - page.usedEntries, total);
  }

  /** The bytes of data that one more item on the newest page can hold. */
  get tailroom(): number {
    return Math.max(0, (this.used.at(-1)?.freeEntries ?? 0) - 1) * ENTRY_BYTES;
  }

  write(name: ItemName, value: Uint8Array): Item {
    const entries = encodeItem(name, value);
    const span = entries.length / ENTRY_BYTES;
    let page = this.used.at(-1);
    if (!page || page.freeEntries < span) page = this.turn();
    if (page.freeEntries < span) throw new NoSpace();
    const item = { page, index: 0, span, ...name };
    page.append(item, entries);
    return item;
  }

  /** Closes the newest page and opens another, collecting the emptiest page if only the reserve is left. */
  turn(): Page {
    const newest = this.used.at(-1);
    if (newest?.state === PageState.ACTIVE) newest.setState(PageState.FULL);
    if (this.free.length > 1) return this.activate();
    const emptiest = this.used.reduce((best, page) => (page.usedEntries < best.usedEntries ? page : best));
    if (emptiest.usedEntries === PAGE_ENTRIES) throw new NoSpace();
    emptiest.setState(PageState.FREEING);
    return this.collect(emptiest);
  }

  private activate(): Page {
    const page = this.free.shift();
    if (!page) throw new NoSpace();
    page.activate((this.used.at(-1)?.sequence ?? -1) + 1);
    this.used.push(page);
    return page;
  }

  private collect(old: Page): Page {
    const page = this.activate();
    for (const item of old.items) page.append(item, Buffer.from(old.entries(item.index, item.span)));
    this.release(old);
    return page;
  }

  private release(page: Page): void {
    page.erase();
    this.used.splice(this.used.indexOf(page), 1);
    this.free.push(page);
  }

  /** After a power cut the copy may be partial, so it is made again. */
  private resumeCollection(old: Page): void {
    const copy = this.used.at(-1);
    if (copy && copy !== old && this.free.length === 0) this.release(copy);
    this.collect(old);
  }
}
