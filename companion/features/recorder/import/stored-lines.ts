import { createHash } from "node:crypto";
import type { Fields } from "../../../core/base/message.ts";
import type { DeviceName } from "../../../core/base/names.ts";
import type { Store } from "../../../core/store/store.ts";
import { isoDate } from "../clock.ts";
import { linesOf, nextMonth, storedHistory, type Line } from "../../../core/store/history.ts";

const HELD_MONTHS = 4;

/** Leaves out what a Recorder and the companion add differently when both hear a message. */
function fingerprint(tst: number, message: Fields): string {
  const fields = Object.entries(message).filter(([field]) => field !== "tzname");
  fields.sort(([a], [b]) => (a < b ? -1 : 1));
  return createHash("sha1")
    .update(`${tst}${JSON.stringify(fields)}`)
    .digest("binary");
}

/**
 * Knows which lines of a device the store has already. It counts them, since a history may hold a message
 * twice: so a repeated, resumed or later import adds exactly what is missing.
 */
export class StoredLines {
  private readonly months = new Map<number, Map<string, number>>();

  constructor(
    private readonly store: Store,
    private readonly name: DeviceName,
  ) {}

  async missing(lines: Line[]): Promise<Line[]> {
    const missing = [];
    for (const line of lines) {
      const { tst } = line;
      const end = nextMonth(tst);
      const counts = this.months.get(end) ?? (await this.load(tst, end));
      // The month in use goes last, so that strays with a wrong clock never push it out.
      this.months.delete(end);
      this.months.set(end, counts);
      const print = counts.size > 0 ? fingerprint(tst, line.message) : "";
      const count = counts.get(print) ?? 0;
      if (count === 0) missing.push(line);
      else counts.set(print, count - 1);
    }
    return missing;
  }

  private async load(tst: number, end: number): Promise<Map<string, number>> {
    const counts = new Map<string, number>();
    const start = Date.parse(isoDate(tst).replace(/\d\d$/, "01")) / 1000;
    const history = await storedHistory(this.store.db, this.name, { from: start - 1, to: end });
    for await (const page of history.lines()) {
      for (const row of linesOf(page)) {
        const print = fingerprint(row.tst, row.message);
        counts.set(print, (counts.get(print) ?? 0) + 1);
      }
    }
    for (const oldest of [...this.months.keys()].slice(0, 1 - HELD_MONTHS)) this.months.delete(oldest);
    return counts;
  }
}
