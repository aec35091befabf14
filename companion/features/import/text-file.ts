/** A file as a stream of text, whether it is plain or gzipped, UTF-8 or UTF-16. */
import { createReadStream } from "node:fs";
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { InputError, messageOf } from "../../../protocol/input-error.ts";
import { isGzip } from "../../../protocol/scan-file.ts";
import { guessing, textDecoder, type Stray } from "../../../protocol/text.ts";

/** No line, scan or report is longer, so a file that is none of ours cannot fill the memory. */
export const MAX_ITEM_CHARACTERS = 1 << 20;
const HEAD_LENGTH = 4096;

/** Reads the first few thousand units of a stream, and gives them along with the whole stream. */
async function peek<Chunk extends { length: number }>(
  source: AsyncIterable<Chunk>,
): Promise<[head: Chunk[], all: AsyncIterable<Chunk>]> {
  const iterator = source[Symbol.asyncIterator]();
  const head: Chunk[] = [];
  for (let length = 0; length < HEAD_LENGTH;) {
    const next = await iterator.next();
    if (next.done) break;
    head.push(next.value);
    length += next.value.length;
  }
  async function* all(): AsyncGenerator<Chunk> {
    yield* head;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [head, all()];
}

async function* fileBytes(path: string, onRead: (bytes: number) => void): AsyncGenerator<Buffer> {
  for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) {
    onRead(chunk.length);
    yield chunk;
  }
}

async function* unpacked(source: AsyncIterable<Buffer>, path: string): AsyncGenerator<Buffer> {
  const [head, bytes] = await peek(source);
  if (!isGzip(Buffer.concat(head))) return yield* bytes;
  try {
    // The pipeline hands a failure to its last stream, where this loop meets it.
    yield* pipeline(Readable.from(bytes), createGunzip({ chunkSize: 64 << 10 }), () => undefined);
  } catch (error) {
    throw new InputError(`${path} is a damaged or cut-off gzip file: ${messageOf(error)}`);
  }
}

async function* decoded(source: AsyncIterable<Buffer>, stray?: Stray): AsyncGenerator<string> {
  const [head, bytes] = await peek(source);
  const decode = textDecoder(Buffer.concat(head), stray);
  for await (const chunk of bytes) yield decode(chunk, true);
  yield decode(new Uint8Array(), false);
}

export interface TextFile {
  path: string;
  /** Its beginning, to tell its kind by. */
  head: string;
  text: AsyncIterable<string>;
}

export async function openText(path: string, bytes: AsyncIterable<Buffer>, stray?: Stray): Promise<TextFile> {
  const [head, text] = await peek(decoded(unpacked(bytes, path), stray));
  return { path, head: head.join(""), text };
}

export function openTextFile(
  path: string,
  onRead: (bytes: number) => void = () => {},
  warn: (text: string) => void = () => {},
): Promise<TextFile> {
  return openText(path, fileBytes(path, onRead), guessing(path, warn));
}

export async function* linesOf({ path, text }: TextFile): AsyncGenerator<string> {
  let rest = "";
  for await (const chunk of text) {
    // A CRLF that two chunks share makes one more blank line, which does no harm.
    const lines = (rest + chunk).split(/\r\n?|\n/);
    rest = lines.pop()!;
    if (rest.length > MAX_ITEM_CHARACTERS) throw new InputError(`${path} has a line of over 1 MiB`);
    yield* lines;
  }
  yield rest;
}
