/** Builds UTF-8 in place. Joining a point from a dozen strings and then encoding them costs three times as much. */
export class ByteWriter {
  bytes = Buffer.alloc(0);
  view = new DataView(this.bytes.buffer);
  length = 0;

  text(text: string): void {
    this.reserve(text.length * 3);
    this.length += this.bytes.write(text, this.length);
  }

  /** For a few characters a loop is quicker than a call into Node. */
  ascii(text: string): void {
    this.reserve(text.length);
    const { bytes, length } = this;
    for (let i = 0; i < text.length; i++) bytes[length + i] = text.charCodeAt(i);
    this.length += text.length;
  }

  copy(bytes: Uint8Array): void {
    this.reserve(bytes.length);
    this.bytes.set(bytes, this.length);
    this.length += bytes.length;
  }

  /** Gives what was written from `start` on, and takes it back. The next write overwrites it. */
  take(start = 0): Buffer {
    const taken = this.bytes.subarray(start, this.length);
    this.length = start;
    return taken;
  }

  reserve(more: number): void {
    if (this.length + more <= this.bytes.length) return;
    const larger = Buffer.allocUnsafeSlow(2 * (this.length + more));
    this.bytes.copy(larger, 0, 0, this.length);
    [this.bytes, this.view] = [larger, new DataView(larger.buffer)];
  }
}
