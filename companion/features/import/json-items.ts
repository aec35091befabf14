import { InputError, messageOf } from "../../../protocol/input-error.ts";
import { checkDepth } from "../../../protocol/nesting.ts";
import { MAX_ITEM_CHARACTERS, type TextFile } from "./text-file.ts";

/** Skips to the next comma, bracket or brace outside a string, or else to a string that has not ended. */
const TO_MARK = /[^",[\]{}]*(?:"[^"\\]*(?:\\[^][^"\\]*)*"[^",[\]{}]*)*/y;
/** Inside an item commas do not matter either, nor do objects that hold no others. */
const TO_BRACKET = /(?:[^"[\]{}]+|"[^"\\]*(?:\\[^][^"\\]*)*"|\{[^"[\]{}]*(?:"[^"\\]*"[^"[\]{}]*)*\})*/y;
const ITEMS_OPENING = /"items"\s*:\s*\[$/;

export class TooLarge extends InputError {}

/**
 * The items of a JSON file that is a list or has one named `items`, without holding the file. It finds where each ends,
 * and leaves the reading to `JSON.parse`. A document without a list is an item itself, and documents may follow each
 * other, as in files that were appended to.
 */
export async function* jsonItems({ path, text: chunks }: TextFile): AsyncGenerator<unknown> {
  let entry = 0;
  function parse(json: string): unknown {
    entry++;
    try {
      return JSON.parse(json);
    } catch (error) {
      const cause = messageOf(error).replace(/\s+/g, " ").slice(0, 200);
      throw new InputError(`${path} is not valid JSON, in or before entry ${entry}: ${cause}`);
    }
  }
  /** What is not yet parsed, how far it has been searched, and the depth there. */
  let [text, at, depth] = ["", 0, 0];
  /** The document so far without its items, if it has any, and their depth while they last. */
  let [frame, listDepth] = ["", Infinity];
  const take = (): string => {
    const taken = text.slice(0, at);
    [text, at] = [text.slice(at), 0];
    return taken;
  };
  for await (const chunk of chunks) {
    for (text += chunk; ;) {
      const skip = depth > listDepth ? TO_BRACKET : TO_MARK;
      skip.lastIndex = at;
      skip.test(text);
      const mark = text[(at = skip.lastIndex)];
      if (mark === undefined || mark === '"') break;
      at++;
      if (mark === "[" || mark === "{") {
        checkDepth(++depth, path);
        const named = depth === 2 && depth < listDepth && ITEMS_OPENING.test(text.slice(0, at).slice(-100));
        if (named || (depth === 1 && mark === "[")) [frame, listDepth] = [frame + take(), depth];
        continue;
      }
      if (depth === listDepth) {
        const item = take().slice(0, -1);
        if (mark === "," || item.trim() !== "") yield parse(item);
        if (mark !== ",") [frame, listDepth] = [frame + mark, Infinity];
      }
      if (mark === "," || --depth > 0) continue;
      const document = parse(frame + take());
      if (frame === "") yield document;
      frame = "";
    }
    if (frame.length + text.length > MAX_ITEM_CHARACTERS)
      throw new TooLarge(`${path} has an entry of over 1 MiB`);
  }
  if (depth > 0) throw new InputError(`${path} is not valid JSON: it is cut off`);
  if (text.trim() !== "") yield parse(text);
}
