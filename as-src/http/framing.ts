import { hexValue } from "../base/numbers";

export const UNTIL_CLOSED = -1;
const LINE_FEED = 10;
const MAX_CHUNK_BYTES = 1 << 27;
/** Between two chunks. */
const MAX_LINE_BYTES = 1024;

const enum Place {
  BEFORE_SIZE,
  IN_SIZE,
  AFTER_SIZE,
  IN_DATA,
}

/** Tells a body's bytes from the framing around them. It is plain data, so another module can carry on with it. */
@unmanaged
export class Framing {
  /** What is left of the body or of its current chunk, or UNTIL_CLOSED. */
  remaining: i32;
  private place: i32;
  private lineBytes: i32;
  chunked: bool;
  broken: bool;

  expect(length: i32): void {
    this.remaining = length;
    this.place = Place.IN_DATA;
    this.chunked = this.broken = false;
  }

  expectChunks(): void {
    this.remaining = this.lineBytes = 0;
    this.place = Place.BEFORE_SIZE;
    this.chunked = true;
  }

  wantsMore(): bool {
    return !this.broken && (this.chunked || this.remaining != 0);
  }

  /** Takes the next byte from the peer, and returns whether it belongs to the body. */
  take(byte: i32): bool {
    if (this.place != Place.IN_DATA) {
      this.takeSizeLine(byte);
      return false;
    }
    if (this.remaining > 0 && !--this.remaining && this.chunked) this.expectChunks();
    return true;
  }

  private takeSizeLine(byte: i32): void {
    const digit = hexValue(byte);
    if (++this.lineBytes > MAX_LINE_BYTES) this.broken = true;
    else if (digit >= 0 && this.place != Place.AFTER_SIZE) {
      this.place = Place.IN_SIZE;
      this.broken = this.remaining >= MAX_CHUNK_BYTES;
      this.remaining = this.remaining * 16 + digit;
    } else if (this.place == Place.BEFORE_SIZE) this.broken = byte > 32;
    else if (byte != LINE_FEED) this.place = Place.AFTER_SIZE;
    else {
      this.place = Place.IN_DATA;
      this.chunked = this.remaining != 0;
    }
  }
}
