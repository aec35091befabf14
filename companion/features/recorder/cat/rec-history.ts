import { createReadStream } from "node:fs";
import { InputError } from "../../../../protocol/input-error.ts";
import { chunks } from "../../../core/store/store.ts";
import type { History } from "../history.ts";
import type { Row } from "../pages.ts";
import { filingTime, readRecFile, type RecLine } from "../import/rec-file.ts";
import type { Range } from "../range.ts";

function toRow(line: RecLine): Row {
  const { message, subtopic, time } = line;
  const point = message._type === "location" && subtopic === "" ? message : undefined;
  return {
    id: 0,
    tst: filingTime(line),
    received_at: time,
    kind: message._type,
    subtopic,
    lat: point?.lat ?? null,
    lon: point?.lon ?? null,
    acc: point?.acc ?? null,
    payload: JSON.stringify(message),
    source: "import",
  };
}

/** The lines of a `.rec` file, or with "-" of standard input, as the store would hold them. */
export async function readRecRows(path: string, warn: (text: string) => void): Promise<Row[]> {
  const [rows, faults]: [Row[][], string[][]] = [[], []];
  for await (const piece of readRecFile(path === "-" ? process.stdin : createReadStream(path))) {
    rows.push(piece.lines.map(toRow));
    faults.push(piece.faults);
  }
  const [first] = faults.flat();
  if (first && rows.flat().length === 0)
    throw new InputError(`${path} is not a Recorder's .rec file: ${first}`);
  for (const fault of faults.flat()) warn(`${path}, ${fault}`);
  return rows.flat();
}

export function historyOf(all: Row[], { from, to, limit }: Range & { limit?: number }): History {
  const lines = all.filter(({ tst }) => tst > from && tst < to);
  const points = lines.filter((row): row is Row & { lat: number; lon: number } => row.lat !== null);
  const byTime = <Line extends Row>(rows: Line[]): Line[] =>
    rows.toSorted((a, b) => a.tst - b.tst).slice(-(limit ?? Infinity));
  const inOrder = <Line extends Row>(rows: Line[]): Line[][] => chunks(limit ? byTime(rows).reverse() : rows);
  return {
    lines: () => inOrder(lines),
    points: () => inOrder(points),
    pointsByTime: () => chunks(byTime(points)),
  };
}
