const HEADER_BYTES = 8;
const GLOBAL_SECTION = 6;
const EXPORT_SECTION = 7;
const GLOBAL_KIND = 3;

function readNumber(bytes: Uint8Array, start: number): { value: number; end: number } {
  let end = start;
  let value = 0;
  do value += (bytes[end]! & 0x7f) * 128 ** (end - start);
  while (bytes[end++]! & 0x80);
  return { value, end };
}

function encodeNumber(value: number): number[] {
  return value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...encodeNumber(value >>> 7)];
}

/** The same module with each of its globals added to its exports. Its code is untouched. */
function withGlobalsExported(bytes: Uint8Array): Uint8Array {
  let globals = 0;
  for (let start = HEADER_BYTES; start < bytes.length;) {
    const size = readNumber(bytes, start + 1);
    const count = readNumber(bytes, size.end);
    const end = size.end + size.value;
    if (bytes[start] === GLOBAL_SECTION) globals = count.value;
    if (bytes[start] === EXPORT_SECTION) {
      const added = Array.from({ length: globals }, (_, index) => {
        const name = Buffer.from(`global ${index}`);
        return [name.length, ...name, GLOBAL_KIND, ...encodeNumber(index)];
      });
      const body = [
        ...encodeNumber(count.value + globals),
        ...bytes.subarray(count.end, end),
        ...added.flat(),
      ];
      const section = Buffer.from([EXPORT_SECTION, ...encodeNumber(body.length), ...body]);
      return Buffer.concat([bytes.subarray(0, start), section, bytes.subarray(end)]);
    }
    start = end;
  }
  return bytes;
}

function isVariable(value: unknown): value is WebAssembly.Global {
  try {
    return value instanceof WebAssembly.Global && Reflect.set(value, "value", value.value);
  } catch {
    return false;
  }
}

/** An instance that can be put back as it started, which is many times quicker than making another. */
export class ReusableInstance {
  readonly exports: WebAssembly.Exports;
  readonly memory: Uint8Array;
  private readonly firstMemory: Uint8Array;
  private readonly firstValues: (readonly [WebAssembly.Global, unknown])[];

  constructor(bytes: Uint8Array, imports: WebAssembly.Imports) {
    const code = new WebAssembly.Module(withGlobalsExported(bytes) as BufferSource);
    this.exports = new WebAssembly.Instance(code, imports).exports;
    this.memory = new Uint8Array((this.exports.memory as WebAssembly.Memory).buffer);
    this.firstMemory = this.memory.slice();
    this.firstValues = Object.values(this.exports)
      .filter(isVariable)
      .map((global) => [global, global.value]);
  }

  reset(): void {
    this.memory.set(this.firstMemory);
    for (const [global, value] of this.firstValues) global.value = value;
  }
}
