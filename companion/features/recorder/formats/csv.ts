import { stringify } from "csv-stringify/sync";
import { numberOf, type Fields } from "../../../core/base/message.ts";
import { own, valueText } from "./values.ts";
import type { Batches } from "../../../core/store/history.ts";

/** The Recorder quotes these whether or not they need it. */
const ALWAYS_QUOTED = new Set(["addr", "locality"]);
const MAX_COLUMNS = 256;

async function findColumns(batches: Batches<Fields>): Promise<string[]> {
  const columns = new Set<string>();
  for await (const batch of batches) {
    for (const message of batch)
      for (const field in message) if (columns.size < MAX_COLUMNS) columns.add(field);
  }
  return [...columns];
}

function lines(columns: string[], rows: string[][]): string {
  return stringify(rows, {
    // Many readers take a lone carriage return for the end of a row.
    quoted_match: /\r/,
    cast: {
      string: (value, { index }) => ({
        value,
        quoted: value !== "" && ALWAYS_QUOTED.has(columns[index] ?? ""),
        // Keeps a spreadsheet from running a network's name, and leaves negative numbers alone.
        escape_formulas: numberOf(value) === undefined,
      }),
    },
  });
}

/** Without `fields`, the messages are read twice: the first pass finds the columns. */
export async function* csv(read: () => Batches<Fields>, fields?: string[]): AsyncGenerator<string> {
  const columns = fields ?? (await findColumns(read()));
  let heading = [columns];
  for await (const batch of read()) {
    if (batch.length === 0) continue;
    const rows = batch.map((message) => columns.map((field) => valueText(field, own(message, field))));
    yield lines(columns, [...heading, ...rows]);
    heading = [];
  }
}
