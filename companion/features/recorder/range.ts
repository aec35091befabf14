import { InputError } from "../../../protocol/input-error.ts";
import { nowSeconds, parseTime } from "../../core/base/time.ts";
import type { Range } from "../../core/store/history.ts";

export const ALL_TIME: Range = { from: -Number.MAX_SAFE_INTEGER, to: Number.MAX_SAFE_INTEGER };

const DEFAULT_HOURS = 6;

export class BadRange extends InputError {}

/** The Recorder also reads 2024-1-5T8:00. */
export function readTime(text: string): number | undefined {
  return parseTime(text.replace(/(?<=[-T:])\d(?!\d)/gi, "0$&"));
}

function timeOf(name: string, text: string): number {
  const time = readTime(text);
  if (time === undefined)
    throw new BadRange(`${name} is not a time such as 2024-01-31 or 2024-01-31T18:45:00`);
  return time;
}

/** Without `from` the range starts `hours` ago (Infinity for the whole history); without `to` it ends now. */
export function parseRange(text: { from?: string; to?: string }, hours = DEFAULT_HOURS): Range {
  const from = text.from ? timeOf("from", text.from) : Math.floor(nowSeconds() - hours * 3600);
  // One more, so that what was stored during this second is included.
  const to = text.to ? timeOf("to", text.to) : nowSeconds() + 1;
  if (from > to)
    throw new BadRange(text.from ? "from is after to" : `from defaults to ${hours} hours ago, after to`);
  return { from: Math.max(from, ALL_TIME.from), to };
}

/** A limit asks for the newest points however old they are, so it lifts the default of six hours. */
export function parseSelection(text: {
  from?: string;
  to?: string;
  limit?: string;
}): Range & { limit?: number } {
  if (text.limit && !/^\d{1,15}$/.test(text.limit)) throw new InputError("limit must be a whole number");
  const limit = Number(text.limit) || undefined;
  return { ...parseRange(text, limit ? Infinity : undefined), limit };
}
