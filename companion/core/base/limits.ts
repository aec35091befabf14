import { InputError } from "../../../protocol/input-error.ts";

/** Holds the largest `all` message: 500 scans of 30 access points with fully escaped names. */
export const MAX_PACKET_BYTES = 8 << 20;
/** Holds a card with a photo. Also the limit for HTTP bodies. */
export const MAX_MESSAGE_BYTES = 1 << 20;
export const MAX_TOPIC_BYTES = 1024;
const MAX_JSON_DEPTH = 32;

/** Parses JSON, but first refuses nesting that would overflow the stack of code that walks the result. */
export function parseShallowJson(text: string): unknown {
  let depth = 0;
  for (let at = 0, quoted = false; at < text.length; at++) {
    const character = text[at];
    if (character === '"') quoted = !quoted;
    else if (quoted) at += character === "\\" ? 1 : 0;
    else if (character === "]" || character === "}") depth--;
    else if ((character === "[" || character === "{") && ++depth > MAX_JSON_DEPTH) {
      throw new InputError(`JSON is nested more than ${MAX_JSON_DEPTH} deep`);
    }
  }
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InputError(`not valid JSON: ${(error as SyntaxError).message}`);
  }
}
