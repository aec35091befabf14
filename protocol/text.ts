import { InputError, messageOf } from "./input-error.ts";
import { checkNesting } from "./nesting.ts";

/** The encoding that a file's first bytes show: a byte-order mark, or the zeros of UTF-16 without one. */
export function sniffEncoding(head: Uint8Array): "utf-8" | "utf-16le" | "utf-16be" {
  const [first, second] = head;
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return "utf-16be";
  return "utf-8";
}

/** Gives the character for a byte that is no part of a UTF-8 sequence. */
export type Stray = (byte: number) => string;

/** Bytes 0x80 to 0x9f; the rest of Windows-1252 is Latin-1. Node 20's own decoder gets these wrong. */
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";
const asWindows1252: Stray = (byte) => WINDOWS_1252[byte - 0x80] ?? String.fromCharCode(byte);

/** Reads strays as Windows-1252, and says once that this is a guess: no file tells its code page. */
export function guessing(name: string, warn: (text: string) => void): Stray {
  let warned = false;
  return (byte) => {
    if (!warned) warn(`${name} is not UTF-8, and is read as Windows-1252; save it as UTF-8 if that is wrong`);
    warned = true;
    return asWindows1252(byte);
  };
}

/** Keeps the byte as a lone surrogate, which `parseScan` turns back into that byte of an SSID. */
export const asByte: Stray = (byte) => String.fromCharCode(0xdc00 + byte);

const strict = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const SEQUENCES =
  /((?:[^\x80-\xff]|[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|\xed[\x80-\x9f]|[\xe1-\xec\xee\xef][\x80-\xbf])[\x80-\xbf]|(?:\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf]{2}){1,4096})|[^]/g;

function decodeUtf8(bytes: Uint8Array, stray: Stray): string {
  try {
    return strict.decode(bytes);
  } catch {
    // One character for each byte, so that a pattern can tell the sequences from the strays.
    const units = new TextDecoder("utf-16le").decode(Uint16Array.from(bytes));
    return units.replace(SEQUENCES, (unit: string, valid: string | undefined, at: number) =>
      valid ? strict.decode(bytes.subarray(at, at + valid.length)) : stray(unit.charCodeAt(0)),
    );
  }
}

/** The length without a last UTF-8 sequence, which the next chunk may have to complete. */
function settledLength(bytes: Uint8Array): number {
  const lead = bytes.subarray(-3).findLastIndex((byte) => byte >= 0xc0);
  return lead < 0 ? bytes.length : Math.max(bytes.length - 3, 0) + lead;
}

/**
 * Decodes a file that begins with `head`, chunk by chunk and without its byte-order mark. `more` says that
 * another chunk follows. What is neither UTF-16 nor UTF-8 is read as Windows-1252, so no byte is lost.
 */
export function textDecoder(
  head: Uint8Array,
  stray = asWindows1252,
): (chunk: Uint8Array, more: boolean) => string {
  const encoding = sniffEncoding(head);
  if (encoding !== "utf-8") {
    const decoder = new TextDecoder(encoding);
    return (chunk, more) => decoder.decode(chunk, { stream: more });
  }
  let held: Uint8Array = new Uint8Array();
  let begun = false;
  return (chunk, more) => {
    let bytes = chunk;
    if (held.length > 0) {
      bytes = new Uint8Array(held.length + chunk.length);
      bytes.set(held);
      bytes.set(chunk, held.length);
    }
    const end = more ? settledLength(bytes) : bytes.length;
    held = Uint8Array.from(bytes.subarray(end));
    const text = decodeUtf8(bytes.subarray(0, end), stray);
    if (begun || text === "") return text;
    begun = true;
    return text.replace(/^\ufeff/, "");
  };
}

/** A whole file as text. */
export function decodeText(bytes: Uint8Array, stray?: Stray): string {
  return textDecoder(bytes, stray)(bytes, false);
}

/** A JSON file as people save it. `name` says what it is in errors. */
export function decodeJson(bytes: Uint8Array, name: string, stray?: Stray): unknown {
  const text = decodeText(bytes, stray);
  if (text.trim() === "") throw new InputError(`${name} is empty`);
  checkNesting(text, name);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InputError(`${name} is not valid JSON: ${messageOf(error)}`);
  }
}
