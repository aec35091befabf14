import { InputError, messageOf } from "./input-error.ts";

/** The encoding that a file's first bytes show: a byte-order mark, or the zeros of UTF-16 without one. */
export function sniffEncoding(head: Uint8Array): "utf-8" | "utf-16le" | "utf-16be" {
  const [first, second] = head;
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return "utf-16be";
  return "utf-8";
}

/** A whole file as text, without its byte-order mark. */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(sniffEncoding(bytes)).decode(bytes);
}

/** A JSON file as people save it. `name` says what it is in errors. */
export function decodeJson(bytes: Uint8Array, name: string): unknown {
  const text = decodeText(bytes);
  if (text.trim() === "") throw new InputError(`${name} is empty`);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InputError(`${name} is not valid JSON: ${messageOf(error)}`);
  }
}
