import { InputError } from "../../../protocol/input-error.ts";
import { checkNesting } from "../../../protocol/nesting.ts";

/** Holds the largest `all` message: 500 scans of 30 access points with fully escaped names. */
export const MAX_PACKET_BYTES = 8 << 20;
/** Holds a card with a photo. Also the limit for HTTP bodies. */
export const MAX_MESSAGE_BYTES = 1 << 20;
export const MAX_TOPIC_BYTES = 1024;

export function parseShallowJson(text: string): unknown {
  checkNesting(text, "JSON");
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InputError(`not valid JSON: ${(error as SyntaxError).message}`);
  }
}
