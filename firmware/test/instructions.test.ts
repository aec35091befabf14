import { test } from "uvu";
import * as assert from "uvu/assert";
import { measure } from "../../bench/instructions/measure.ts";
import { COMPILER, EMULATOR } from "../../bench/instructions/qemu.ts";
import { deviceWithFullLog, SCENARIOS } from "../../bench/instructions/scenarios.ts";
import { hasDatasets } from "../../test/support/datasets.ts";
import { hasTool } from "../../test/support/tools.ts";
import { hasWasm3Sources } from "./c-build.ts";

const MARGIN = 0.15;

if (hasTool(COMPILER) && hasTool(EMULATOR) && hasWasm3Sources() && hasDatasets()) {
  const device = await deviceWithFullLog();

  for (const [name, scenario] of Object.entries(SCENARIOS).filter(([, { budget }]) => budget)) {
    test(`${name}: within its budget, and the simulator charges about as much`, async () => {
      const { runs, counts, counted, total } = await measure(scenario, device);
      const spent = scenario.withoutKeyReads ? counted : total;
      assert.ok(runs.length > 0 && spent <= scenario.budget, `${spent} instructions`);
      runs.forEach(({ module, estimate }, index) => {
        const error = Math.abs(estimate / counts[index] - 1);
        assert.ok(error <= MARGIN, `${module.name}: ${estimate} charged, ${counts[index]} counted`);
      });
    });
  }
}

test.run();
