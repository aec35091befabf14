import { createReadStream } from "node:fs";
import { InputError } from "../../../../protocol/input-error.ts";
import { trackPoints, type History, type Line, type Page, type Range } from "../../../core/store/history.ts";
import { packPayload } from "../../../core/store/payloads.ts";
import { isPoint } from "../../../core/store/records.ts";
import { chunks } from "../../../core/store/store.ts";
import { readRecFile } from "../import/rec-file.ts";

/** The lines of a `.rec` file, or with "-" of standard input. */
export async function readRecLines(path: string, warn: (text: string) => void): Promise<Line[]> {
  const pieces = [];
  for await (const piece of readRecFile(path === "-" ? process.stdin : createReadStream(path)))
    pieces.push(piece);
  const [lines, faults] = [pieces.flatMap(({ lines }) => lines), pieces.flatMap(({ faults }) => faults)];
  if (faults[0] && lines.length === 0)
    throw new InputError(`${path} is not a Recorder's .rec file: ${faults[0]}`);
  for (const fault of faults) warn(`${path}, ${fault}`);
  return lines;
}

function pagesOf(lines: Line[]): Page[] {
  return chunks(lines).map((heads) => ({
    heads,
    packed: heads.map(({ message }) => packPayload(JSON.stringify(message))).join("\n"),
  }));
}

/** Unlike the store, files keep their order across months. */
export function historyOf(all: Line[], { from, to, limit }: Range & { limit?: number }): History {
  const lines = all.filter(({ tst }) => tst > from && tst < to);
  const points = lines.filter(({ message, subtopic }) => isPoint(message, subtopic));
  const byTime = (some: Line[]): Line[] => some.toSorted((a, b) => a.tst - b.tst).slice(-(limit ?? Infinity));
  const inOrder = (some: Line[]): Page[] => pagesOf(limit ? byTime(some).reverse() : some);
  return {
    lines: () => inOrder(lines),
    points: () => inOrder(points),
    pointsByTime: () => trackPoints(pagesOf(byTime(points))),
  };
}
