import { MAX_SSID_BYTES } from "../base/access-point";
import { reserve, reserveMemory } from "../base/arena";
import { Bytes } from "../base/bytes";
import { ApField } from "../generated/constants";

// A block is a version byte and the records of consecutive scans. docs/formats.md fixes the bytes.

export const BLOCK_VERSION = 1;
export const BLOCK_BYTES = 6144;
export const BLOCK_SCANS: u32 = 128;
export const MAX_APS = 30;
/** A tag below this is an index into the block's dictionary; the others define an entry. */
export const MAX_ENTRIES = 240;

/** The first byte of a record. A count of 0 marks an id without a scan, and ends the record. */
export const enum Head {
  COUNT = 0x1f,
  MOVING = 0x20,
  UNDATED = 0x40,
  LOCATED = 0x80,
}

/** The low bits of a tag that defines an entry. */
export const enum Form {
  /** How the BSSID differs from that of an earlier entry, the base. With none of these it is spelled out. */
  FIRST_BYTE = 1,
  LAST_BYTE = 2,
  LAST_THREE = 3,
  /** The SSID is that of an earlier entry. */
  KNOWN_SSID = 4,
  /** Channel and auth mode are the base's. */
  SAME_RADIO = 8,
}

const BSSID_FORMS = 3;

/** Which bytes of an entry's `radio` a form spells out, a bit for each. */
export function spelledBy(form: i32): i32 {
  const bssid = form & BSSID_FORMS;
  const radio = form & Form.SAME_RADIO ? 0 : 0b11000000;
  if (bssid == Form.FIRST_BYTE) return radio | 0b000001;
  if (bssid == Form.LAST_BYTE) return radio | 0b100000;
  return radio | (bssid == Form.LAST_THREE ? 0b111000 : 0b111111);
}

/** A dictionary entry. Its SSID stays where the block first spelled it. */
@unmanaged
export class Entry {
  /** The BSSID, first byte lowest, then the channel and the auth mode. */
  radio: u64;
  ssidAt: u16;
  ssidLength: u16;
}

const ENTRY_BYTES = 12;

@unmanaged
export class Scan {
  id: u32;
  /** Unix seconds, or seconds since power-on if undated. */
  time: u32;
  undated: bool;
  moving: bool;
  /** 0 where an id has no scan. */
  count: i32;
  /** For each access point, its index in the block's dictionary and its RSSI. */
  pairs: Bytes;
  /** Where in the block its access points start. */
  apsAt: i32;
  located: bool;
  /** Ten-millionths of a degree. */
  lat: i32;
  lng: i32;
  accuracyMm: i32;
  google: bool;
  /** The Unix day from which the location must not be used; 0 for never. */
  expiryDay: u32;

  static reserve(): Scan {
    const scan = reserve<Scan>();
    scan.pairs = Bytes.reserve(2 * MAX_APS);
    return scan;
  }
}

/** Reads a block's records in order, building its dictionary on the way. No content can make it trap. */
@unmanaged
export class Block {
  bytes: Bytes;
  firstId: u32;
  /** The id of the record after those read. */
  nextId: u32;
  entries: i32;
  lastTime: u32;
  position: i32;
  damaged: bool;
  private dictionary: usize;

  static reserve(): Block {
    const block = reserve<Block>();
    block.bytes = Bytes.reserve(BLOCK_BYTES);
    block.dictionary = reserveMemory(MAX_ENTRIES * ENTRY_BYTES);
    return block;
  }

  /** Makes it an empty block. */
  begin(firstId: u32): void {
    this.bytes.clear().put(BLOCK_VERSION);
    this.rewind(firstId);
  }

  rewind(firstId: u32): void {
    this.firstId = this.nextId = firstId;
    this.entries = this.lastTime = 0;
    this.position = 1;
    this.damaged = this.bytes.at(0) != BLOCK_VERSION;
  }

  entry(index: i32): Entry {
    return changetype<Entry>(this.dictionary + min(<u32>index, MAX_ENTRIES - 1) * ENTRY_BYTES);
  }

  /** Writes an entry as an ApField record, up to the end of its SSID. `ap` has a capacity of ApField.SIZE. */
  expand(index: i32, rssi: i32, ap: Bytes): Bytes {
    const entry = this.entry(index);
    store<u64>(ap.start, entry.radio);
    store<u8>(ap.start, rssi, ApField.RSSI);
    store<u16>(ap.start, entry.radio >> 48, ApField.CHANNEL);
    store<u8>(ap.start, entry.ssidLength, ApField.SSID_LENGTH);
    ap.length = ApField.SSID;
    return ap.appendRange(this.bytes, entry.ssidAt, entry.ssidAt + entry.ssidLength);
  }

  /** False at the end, and where the rest is damaged. */
  next(scan: Scan): bool {
    if (this.damaged || this.position >= this.bytes.length) return false;
    const head = this.byte();
    scan.id = this.nextId;
    scan.count = head & Head.COUNT;
    scan.moving = (head & Head.MOVING) != 0;
    scan.undated = (head & Head.UNDATED) != 0;
    scan.located = (head & Head.LOCATED) != 0;
    if (scan.count) this.readBody(scan);
    if (this.damaged) return false;
    this.nextId++;
    return true;
  }

  private readBody(scan: Scan): void {
    scan.time = this.lastTime += this.signedVarint();
    if (scan.located) this.readLocation(scan);
    scan.apsAt = this.position;
    if (scan.count > MAX_APS) this.damaged = true;
    else this.readPairs(scan.pairs.start, (scan.pairs.length = 2 * scan.count));
  }

  /** Most of the time spent on a log is spent here, on access points that the dictionary knows. */
  private readPairs(to: usize, bytes: i32): void {
    const start = this.bytes.start;
    const last = start + this.bytes.length - 1;
    let from = start + this.position;
    let entries = this.entries;
    for (const end = to + bytes; to < end; to += 2) {
      if (from < last && <i32>load<u8>(from) < entries) {
        store<u16>(to, load<u16>(from));
        from += 2;
        continue;
      }
      this.position = <i32>(from - start);
      store<u8>(to, this.readTag());
      store<u8>(to, this.byte(), 1);
      from = start + this.position;
      entries = this.entries;
    }
    this.position = <i32>(from - start);
  }

  private readLocation(scan: Scan): void {
    scan.lat = this.signedVarint();
    scan.lng = this.signedVarint();
    scan.accuracyMm = this.varint() & 0x7fffffff;
    const terms = this.varint();
    scan.google = (terms & 1) != 0;
    scan.expiryDay = terms >> 1;
  }

  /** The dictionary index of the next access point. */
  readTag(): i32 {
    const tag = this.byte();
    if (tag < MAX_ENTRIES || this.entries == MAX_ENTRIES) return this.known(tag);
    const entry = this.entry(this.entries);
    this.readRadio(tag, entry);
    this.readSsid(tag, entry);
    return this.entries++;
  }

  private readRadio(form: i32, entry: Entry): void {
    if (form & BSSID_FORMS) entry.radio = this.entry(this.known(this.byte())).radio;
    else entry.radio = 0;
    let spelled = spelledBy(form);
    let from = this.bytes.start + this.position;
    this.position += popcnt(spelled);
    // Reading the SSID then finds the damage.
    if (this.position > this.bytes.length) return;
    for (let to = changetype<usize>(entry); spelled; spelled >>= 1, to++) {
      if (spelled & 1) store<u8>(to, load<u8>(from++));
    }
  }

  private readSsid(form: i32, entry: Entry): void {
    const byte = this.byte();
    if (form & Form.KNOWN_SSID) {
      const base = this.entry(this.known(byte));
      entry.ssidAt = base.ssidAt;
      entry.ssidLength = base.ssidLength;
      return;
    }
    entry.ssidAt = <u16>this.position;
    entry.ssidLength = <u16>byte;
    this.position += byte;
    if (byte > MAX_SSID_BYTES) this.damaged = true;
  }

  private known(index: i32): i32 {
    if (index >= this.entries) this.damaged = true;
    return index;
  }

  private byte(): i32 {
    const bytes = this.bytes;
    const at = this.position++;
    if (at < bytes.length) return load<u8>(bytes.start + at);
    this.damaged = true;
    return 0;
  }

  private varint(): u32 {
    let value: u32 = 0;
    for (let shift = 0; shift < 35; shift += 7) {
      const byte = this.byte();
      value |= (byte & 127) << shift;
      if (byte < 128) break;
    }
    return value;
  }

  private signedVarint(): i32 {
    const zigzag = this.varint();
    return (zigzag >> 1) ^ -(zigzag & 1);
  }
}
