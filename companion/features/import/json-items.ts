import { JSONParser } from "@streamparser/json";
import { InputError, messageOf } from "../../../protocol/input-error.ts";
import { MAX_ITEM_CHARACTERS, type TextFile } from "./text-file.ts";

/** The values of a JSON file that a path such as `$.items.*` selects, without holding the file. */
export async function* jsonItems({ path, text }: TextFile, selector: string): AsyncGenerator<unknown> {
  // An empty separator lets documents follow each other, as in files that were appended to.
  const parser = new JSONParser({ paths: [selector], keepStack: false, separator: "" });
  const items: unknown[] = [];
  parser.onValue = ({ value }) => void items.push(value);
  let pending = 0;
  try {
    for await (const chunk of text) {
      parser.write(chunk);
      pending = items.length > 0 ? 0 : pending + chunk.length;
      if (pending > MAX_ITEM_CHARACTERS) throw new InputError(`${path} has an entry of over 1 MiB`);
      yield* items.splice(0);
    }
    parser.end();
  } catch (error) {
    yield* items;
    if (error instanceof InputError || "code" in (error as Error)) throw error;
    const cause = /ended in (mid|the middle)/.test(messageOf(error)) ? "it is cut off" : messageOf(error);
    throw new InputError(`${path} is not valid JSON: ${cause.slice(0, 200)}`);
  }
}
