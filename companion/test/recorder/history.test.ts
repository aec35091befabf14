import { deepStrictEqual } from "node:assert";
import fc from "fast-check";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { hasPostgres, startPostgres } from "../../../test/support/postgres.ts";
import { scratchFolder } from "../../../test/support/process.ts";
import { openCompanion } from "../../core/open.ts";
import { FEATURES } from "../../features/index.ts";
import { linesOf, storedHistory } from "../../core/store/history.ts";
import { addMessages, location } from "./support.ts";

const postgres = hasPostgres() ? await startPostgres() : undefined;
const FEBRUARY = Date.UTC(2024, 1) / 1000;
const MARCH = Date.UTC(2024, 2) / 1000;

// More than a page of them share one second, and the rest arrive out of order on both sides of two months' ends.
const MESSAGES = Array.from({ length: 6000 }, (_, n) => {
  const tst = n % 4 ? FEBRUARY : [FEBRUARY, MARCH][(n >> 2) % 2] + ((n * 7919) % 41) - 20;
  return location(tst, { n, lat: n / 77.7, _type: n % 11 ? "location" : "transition" });
});
const monthOf = ({ tst }) => Number(tst >= FEBRUARY) + Number(tst >= MARCH);

async function collect(batches, rowsOf = (batch) => batch) {
  const rows = [];
  for await (const batch of batches) rows.push(...rowsOf(batch));
  return rows;
}

for (const dialect of postgres ? ["SQLite", "PostgreSQL"] : ["SQLite"]) {
  const test = suite(`History on ${dialect}`);
  test("any range and limit gives what sorting all messages gives", async () => {
    const db = dialect === "PostgreSQL" ? await postgres.createDatabase() : undefined;
    const { store, close } = await openCompanion({ data: scratchFolder(), db }, FEATURES);
    await addMessages(store, "mira/phone", MESSAGES.slice(0, 3000));
    await addMessages(store, "mira/other", MESSAGES.slice(0, 50));
    await addMessages(store, "mira/phone", MESSAGES.slice(3000));

    const time = fc
      .tuple(fc.constantFrom(FEBRUARY, MARCH), fc.integer({ min: -22, max: 22 }))
      .map(([a, b]) => a + b);
    const limits = fc.constantFrom(undefined, undefined, 1, 500, 501, 4000, 4500, 9000);
    const property = fc.asyncProperty(time, time, limits, async (a, b, limit) => {
      const [from, to] = [Math.min(a, b), Math.max(a, b)];
      const history = await storedHistory(store.db, { user: "mira", device: "phone" }, { from, to, limit });
      const lines = MESSAGES.filter(({ tst }) => tst > from && tst < to);
      const points = lines.filter(({ _type }) => _type === "location");
      const byTime = (all) => all.toSorted((x, y) => x.tst - y.tst).slice(-(limit ?? Infinity));
      const inOrder = (all) =>
        limit ? byTime(all).reverse() : all.toSorted((x, y) => monthOf(x) - monthOf(y));
      const numbers = async (pages) => (await collect(pages, linesOf)).map(({ message }) => message.n);

      deepStrictEqual(
        await numbers(history.lines()),
        inOrder(lines).map(({ n }) => n),
      );
      deepStrictEqual(
        await numbers(history.points()),
        inOrder(points).map(({ n }) => n),
      );
      const drawn = await collect(history.pointsByTime());
      deepStrictEqual(
        drawn.map(({ lat }) => lat),
        byTime(points).map(({ lat }) => lat),
      );
    });
    const whole = [undefined, 4500].map((limit) => [FEBRUARY - 22, MARCH + 22, limit]);
    await fc.assert(property, { seed: 1, numRuns: 12, examples: whole });

    const unknown = await storedHistory(store.db, { user: "no", device: "one" }, { from: 0, to: MARCH });
    assert.equal(await collect(unknown.points()), []);
    await close();
  });
  if (dialect === "PostgreSQL") test.after(() => postgres.stop());
  test.run();
}
