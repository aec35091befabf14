import { createReadStream } from "node:fs";
import { InputError } from "../../../../protocol/input-error.ts";
import { chunks } from "../../../core/store/store.ts";
import type { Message } from "../../../core/base/message.ts";
import { trackPoints, type History, type Line, type Range } from "../../../core/store/history.ts";
import { isPoint } from "../../../core/store/records.ts";
import { filingTime, readRecFile, type RecLine } from "../import/rec-file.ts";

function toRow(line: RecLine): Line {
  const { message, subtopic, time } = line;
  return {
    tst: filingTime(line),
    receivedAt: time,
    subtopic,
    payload: JSON.stringify(message),
    source: "import",
  };
}

/** The lines of a `.rec` file, or with "-" of standard input, as the store would hold them. */
export async function readRecRows(path: string, warn: (text: string) => void): Promise<Line[]> {
  const [rows, faults]: [Line[][], string[][]] = [[], []];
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

export function historyOf(all: Line[], { from, to, limit }: Range & { limit?: number }): History {
  const lines = all.filter(({ tst }) => tst > from && tst < to);
  const points = lines.filter(({ payload, subtopic }) => isPoint(JSON.parse(payload) as Message, subtopic));
  const byTime = (rows: Line[]): Line[] => rows.toSorted((a, b) => a.tst - b.tst).slice(-(limit ?? Infinity));
  const inOrder = (rows: Line[]): Line[][] => chunks(limit ? byTime(rows).reverse() : rows);
  return {
    lines: () => inOrder(lines),
    points: () => inOrder(points),
    pointsByTime: () => trackPoints(chunks(byTime(points))),
  };
}
