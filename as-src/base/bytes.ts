import { reserve, reserveMemory } from "./arena";

export function lowerCase(byte: i32): i32 {
  return <u32>(byte - 65) < 26 ? byte + 32 : byte;
}

/**
 * A bounded run of bytes: a buffer, a view of another, or the front of a stream. No method reaches outside
 * it. Writing past the capacity drains a stream; otherwise the bytes are dropped and `overflowed` is set.
 * Numbers are little-endian, and string arguments are ASCII literals.
 */
@unmanaged
export class Bytes {
  start: usize;
  length: i32;
  capacity: i32;
  overflowed: bool;
  private drainIndex: u32;

  /** For top-level constants only. A capacity of 0 makes a view, to be aimed with `view`. */
  static reserve(capacity: i32): Bytes {
    const bytes = reserve<Bytes>();
    bytes.start = reserveMemory(capacity);
    bytes.capacity = capacity;
    return bytes;
  }

  /**
   * A buffer that hands its content to `drain` whenever it is full or flushed. Give other callbacks another
   * signature: the stack budget counts an indirect call as the deepest function of its type.
   */
  static stream(capacity: i32, drain: (bytes: Bytes) => void): Bytes {
    const bytes = Bytes.reserve(capacity);
    bytes.drainTo(drain);
    return bytes;
  }

  drainTo(drain: (bytes: Bytes) => void): void {
    this.drainIndex = drain.index;
  }

  flush(): void {
    if (!this.drainIndex || !this.length) return;
    call_indirect<void>(this.drainIndex, this);
    this.length = 0;
  }

  /** Aims at the memory of an `@unmanaged` object. */
  cover<T>(value: T): Bytes {
    return this.aim(changetype<usize>(value), <i32>offsetof<T>());
  }

  /** Aims at part of another's content, which may be its own. The range is cut to what is there. */
  view(source: Bytes, from: i32, to: i32): Bytes {
    const end = max(min(to, source.length), 0);
    const begin = min(max(from, 0), end);
    return this.aim(source.start + begin, end - begin);
  }

  /** Drops bytes from the front of a view. */
  skip(count: i32): void {
    const skipped = min(<u32>count, <u32>this.length);
    this.start += skipped;
    this.length = this.capacity = this.length - skipped;
  }

  /** Aims at the room left in another, so that a host call can fill it. */
  viewRoom(source: Bytes): Bytes {
    return this.aim(source.start + source.length, source.capacity - source.length).clear();
  }

  private aim(start: usize, length: i32): Bytes {
    this.start = start;
    this.length = this.capacity = length;
    return this;
  }

  clear(): Bytes {
    this.length = 0;
    this.overflowed = false;
    return this;
  }

  /** Takes the result of a host call that wrote here, and passes it on. */
  filled(result: i32): i32 {
    this.clear().length = max(result, 0);
    return result;
  }

  /** The byte at an index, or -1 outside the content. */
  at(index: i32): i32 {
    return <u32>index < <u32>this.length ? <i32>load<u8>(this.start + index) : -1;
  }

  /** 0 unless all four bytes are there. */
  u32At(index: i32): u32 {
    return index >= 0 && index <= this.length - 4 ? load<u32>(this.start + index) : 0;
  }

  set(index: i32, byte: i32): void {
    if (<u32>index < <u32>this.length) store<u8>(this.start + index, byte);
  }

  put(byte: i32): Bytes {
    let at = this.length;
    if (at >= this.capacity) {
      if (!this.makeRoom()) return this;
      at = 0;
    }
    store<u8>(this.start + at, byte);
    this.length = at + 1;
    return this;
  }

  /** For a full buffer. False if it stays full. */
  private makeRoom(): bool {
    this.flush();
    if (this.length < this.capacity) return true;
    this.overflowed = true;
    return false;
  }

  putU32(value: u32): Bytes {
    for (let shift = 0; shift < 32; shift += 8) this.put(value >> shift);
    return this;
  }

  /** The low `count` bytes, most significant first. */
  putBigEndian(value: u32, count: i32): Bytes {
    while (count-- > 0) this.put(value >> (8 * count));
    return this;
  }

  text(literal: string): Bytes {
    let from = changetype<usize>(literal);
    const count = literal.length;
    const end = from + (count << 1);
    let to = this.start + this.length;
    if (count > this.capacity - this.length) {
      for (; from < end; from += 2) this.put(load<u8>(from));
      return this;
    }
    // A literal's characters take two bytes each. This narrows four at a time.
    for (; from + 8 <= end; from += 8, to += 4) {
      const four = load<u64>(from);
      const pairs = (four | (four >> 8)) & 0xffff0000ffff;
      store<u32>(to, pairs | (pairs >> 16));
    }
    for (; from < end; from += 2) store<u8>(to++, load<u8>(from));
    this.length = <i32>(to - this.start);
    return this;
  }

  append(source: Bytes): Bytes {
    return this.appendRange(source, 0, source.length);
  }

  appendRange(source: Bytes, from: i32, to: i32): Bytes {
    const end = min(to, source.length);
    from = max(from, 0);
    while (from < end && (this.length < this.capacity || this.makeRoom())) {
      const count = min(end - from, this.capacity - this.length);
      memory.copy(this.start + this.length, source.start + from, count);
      this.length += count;
      from += count;
    }
    return this;
  }

  /** Cuts a range out and closes the gap. */
  remove(from: i32, to: i32): void {
    const end = this.length;
    if (from < 0 || to < from || to > end) return;
    memory.copy(this.start + from, this.start + to, end - to);
    this.length = end - (to - from);
  }

  /** Whether `count` bytes here from `at` are there and equal those of `other` from `otherAt`. */
  matches(at: i32, other: Bytes, otherAt: i32, count: i32): bool {
    if (count <= 0) return true;
    if ((at | otherAt) < 0 || count > min(this.length - at, other.length - otherAt)) return false;
    const ours = this.start + at;
    const theirs = other.start + otherAt;
    while (count--) if (load<u8>(ours + count) != load<u8>(theirs + count)) return false;
    return true;
  }

  equals(other: Bytes): bool {
    return this.length == other.length && this.matches(0, other, 0, this.length);
  }

  /** Whether a lower-case literal stands at an index, in any case. */
  hasAt(index: i32, literal: string): bool {
    for (let i = 0; i < literal.length; i++) {
      if (lowerCase(this.at(index + i)) != literalAt(literal, i)) return false;
    }
    return true;
  }

  /** Whether the content is a lower-case literal, in any case. */
  is(literal: string): bool {
    return this.length == literal.length && this.hasAt(0, literal);
  }

  /** The first index of a lower-case literal, in any case, or -1. */
  find(literal: string): i32 {
    for (let i = 0; i < this.length; i++) if (this.hasAt(i, literal)) return i;
    return -1;
  }

  /** The first index of a byte at or after `from`, or the length. */
  indexOf(byte: i32, from: i32): i32 {
    while (from < this.length && this.at(from) != byte) from++;
    return min(from, this.length);
  }

  /** FNV-1a. */
  hash(): u32 {
    let hash: u32 = 0x811c9dc5;
    for (let at = this.start, end = at + this.length; at < end; at++)
      hash = (hash ^ load<u8>(at)) * 0x01000193;
    return hash;
  }
}

/** A character of a literal. The index must be inside it. */
export function literalAt(literal: string, index: i32): i32 {
  return <i32>load<u8>(changetype<usize>(literal) + (index << 1));
}
