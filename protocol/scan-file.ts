import { InputError, messageOf } from "./input-error.ts";
import { parseScan, type Scan } from "./scan.ts";
import { decodeJson } from "./text.ts";

/** What a reader that holds the whole file accepts, after unpacking. */
export const MAX_SCAN_FILE_BYTES = 256 * 1024 * 1024;

export function isGzip(head: Uint8Array): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

/** Parsed JSON that is one scan or an array of scans. */
export function parseScans(value: unknown, name: string): Scan[] {
  if (!Array.isArray(value)) return [parseScan(value, `${name}: scan`)];
  return value.map((scan, index) => parseScan(scan, `${name}: scans[${index}]`));
}

function checkSize(size: number, name: string): void {
  if (size > MAX_SCAN_FILE_BYTES) {
    throw new InputError(`${name} is larger than ${MAX_SCAN_FILE_BYTES >> 20} MiB`);
  }
}

async function gunzip(bytes: Uint8Array, name: string): Promise<Uint8Array> {
  const reader = new Blob([bytes as BlobPart])
    .stream()
    .pipeThrough(new DecompressionStream("gzip"))
    .getReader();
  const parts: BlobPart[] = [];
  for (let size = 0; ;) {
    const { value } = await reader.read().catch((error: unknown) => {
      throw new InputError(`${name} is a damaged or cut-off gzip file: ${messageOf(error)}`);
    });
    if (!value) return new Uint8Array(await new Blob(parts).arrayBuffer());
    checkSize((size += value.length), name);
    parts.push(value);
  }
}

/** A scan file, plain or gzipped, in UTF-8 or UTF-16. Works in Node and in browsers. */
export async function readScanFile(bytes: Uint8Array, name: string): Promise<Scan[]> {
  checkSize(bytes.length, name);
  return parseScans(decodeJson(isGzip(bytes) ? await gunzip(bytes, name) : bytes, name), name);
}
