import type { Writable } from "node:stream";
import { isObject, type Fields } from "../../../core/base/message.ts";
import type { Batches } from "../../../core/store/history.ts";

/** An answer as it is written. Each piece holds whole characters, and may be overwritten by the next. */
export type Pieces = AsyncIterable<string | Buffer>;

const WHOLE_NUMBERS = new Set(["batt", "vel", "cog", "tst", "alt", "dist", "trip"]);

/** A value in CSV or XML, with the Recorder's number formats. Lists and objects have no form there. */
export function valueText(field: string, value: unknown): string {
  if (typeof value === "number") return value.toFixed(WHOLE_NUMBERS.has(field) ? 0 : 6);
  return value === undefined || (typeof value === "object" && value !== null) ? "" : String(value);
}

/** The Recorder takes `LAT` for `lat`. */
const keyFor = (message: Fields, field: string): string =>
  Object.hasOwn(message, field) ? field : field.toLowerCase();

/** A field that a user named, which may be "constructor". */
export function own(message: Fields, field: string): unknown {
  const key = keyFor(message, field);
  return Object.hasOwn(message, key) ? message[key] : undefined;
}

/** The named fields, in that order. As in the Recorder, an object cannot be chosen. */
export function pick(message: Fields, fields: string[]): Fields {
  const entries = fields.map((field) => [keyFor(message, field), own(message, field)] as const);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined && !isObject(value)));
}

/** The inside of a JSON array. Gives the number of items. */
export async function* joined<T>(
  batches: Batches<T>,
  toJson: (item: T) => string | undefined,
): AsyncGenerator<string, number> {
  let count = 0;
  for await (const batch of batches) {
    const items = batch.flatMap((item) => toJson(item) ?? []);
    if (items.length > 0) yield (count > 0 ? "," : "") + items.join();
    count += items.length;
  }
  return count;
}

/** Asks for the next piece only when the last has left, and for none once the reader has gone. */
export async function writePieces(pieces: Pieces, out: Writable): Promise<void> {
  let resume = (): void => {};
  out.once("close", () => resume());
  for await (const piece of pieces) {
    if (out.destroyed) return;
    await new Promise<void>((written) => out.write(piece, (resume = () => written())));
  }
}
