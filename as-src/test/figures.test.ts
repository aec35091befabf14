import { test } from "uvu";
import * as assert from "uvu/assert";
import { falseMoves, fill, mallScans, missedMoves, officeScans } from "../../bench/log-figures.ts";
import { hasDatasets } from "../../test/support/datasets.ts";
import { essence } from "./support.ts";

if (hasDatasets()) {
  for (const [name, scans, wakes, least] of [
    ["office scans", officeScans, 24_000, 10_000],
    ["a walk", mallScans, 12_000, 3500],
  ]) {
    test(`the flash holds ${least} scans of ${name} losslessly, within its keys and erases`, async () => {
      const { heard, stored, mostKeys, erasesPerThousand } = await fill(scans(), wakes);
      assert.ok(stored.length >= least && stored.length < wakes, `${stored.length} scans`);
      assert.ok(JSON.stringify(essence(stored)) === JSON.stringify(essence(heard.slice(-stored.length))));
      assert.ok(mostKeys <= 400, `${mostKeys} keys`);
      assert.ok(erasesPerThousand.whenFull <= 50, `${erasesPerThousand.whenFull} erases`);
    });
  }

  for (const riders of [0, 1, 2]) {
    test(`with ${riders} loud networks riding along, a fixed device is seldom called moving`, async () => {
      for (const { count, of } of await falseMoves(riders))
        assert.ok(count <= 0.01 * of, `${count} of ${of}`);
    });

    test(`with ${riders} loud networks riding along, few moves of 25 m are missed`, async () => {
      const shares = await missedMoves(riders);
      // Within single mall walks there are too few moves for a percentage.
      const { "mall, every 25 m within single walks": few, ...others } = shares;
      assert.ok(few.count <= 4 + riders, `${few.count} of ${few.of}`);
      for (const [name, { count, of }] of Object.entries(others)) assert.ok(count <= 0.05 * of, name);
    });
  }
}

test.run();
