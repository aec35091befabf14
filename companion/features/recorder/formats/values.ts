import type { Batches } from "../../../core/store/history.ts";
import { isObject, type Fields } from "../../../core/base/message.ts";
/** An answer as it is written. Each piece holds whole characters. */
export type Pieces = AsyncIterable<string | Buffer>;

const WHOLE_NUMBERS = new Set(["batt", "vel", "cog", "tst", "alt", "dist", "trip"]);

/** A value in CSV or XML, with the Recorder's number formats. Lists and objects have no form there. */
export function valueText(field: string, value: unknown): string {
  if (typeof value === "number") return value.toFixed(WHOLE_NUMBERS.has(field) ? 0 : 6);
  return value === undefined || (typeof value === "object" && value !== null) ? "" : String(value);
}

/** A field that a user named, which may be "constructor". */
export function own(message: Fields, field: string): unknown {
  return Object.hasOwn(message, field) ? message[field] : undefined;
}

/** The named fields, in that order. As in the Recorder, an object cannot be chosen. */
export function pick(message: Fields, fields: string[]): Fields {
  const entries = fields.map((field) => [field, own(message, field)] as const);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined && !isObject(value)));
}

/** The inside of a JSON array, in one piece for each batch, which starts with `lead`. Returns the count. */
export async function* joined<T>(
  batches: Batches<T>,
  toJson: (batch: T[], lead: string) => string | Promise<Buffer>,
): AsyncGenerator<string | Buffer, number> {
  let count = 0;
  for await (const batch of batches) {
    if (batch.length > 0) yield await toJson(batch, count > 0 ? "," : "");
    count += batch.length;
  }
  return count;
}
