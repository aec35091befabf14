import type { IProperty } from "fast-check";
import { htmlProperties } from "./html-properties.ts";
import { httpProperties } from "./http-properties.ts";
import { readersUnder } from "./readers.ts";
import { wireProperties } from "./wire-properties.ts";

/** The tests check each of these briefly, and `npm run fuzz` at length. */
export function propertiesUnder(engine: string): [string, IProperty<unknown[]>][] {
  const read = readersUnder(engine);
  return Object.entries({ ...htmlProperties(read), ...httpProperties(read), ...wireProperties(read) });
}
