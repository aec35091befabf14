import { InputError } from "./input-error.ts";

const MAX_JSON_DEPTH = 32;

/** Deeper JSON fills the parser's memory, or overflows the stack of code that walks the result. */
export function checkDepth(depth: number, name: string): void {
  if (depth > MAX_JSON_DEPTH) throw new InputError(`${name} is nested more than ${MAX_JSON_DEPTH} deep`);
}

export function checkNesting(text: string, name: string): void {
  let depth = 0;
  for (let at = 0, quoted = false; at < text.length; at++) {
    const character = text[at];
    if (character === '"') quoted = !quoted;
    else if (quoted) at += character === "\\" ? 1 : 0;
    else if (character === "]" || character === "}") depth--;
    else if (character === "[" || character === "{") checkDepth(++depth, name);
  }
}
