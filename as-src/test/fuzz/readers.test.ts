import fc from "fast-check";
import { test } from "uvu";
import { engines } from "../support.ts";
import { propertiesUnder } from "./properties.ts";

const RUNS = { v8: 300, wasm3: 15 };

for (const engine of engines()) {
  for (const [name, property] of propertiesUnder(engine)) {
    test(`${name} (${engine})`, () =>
      fc.assert(property, { seed: 5, numRuns: RUNS[engine], includeErrorInReport: true }));
  }
}

test.run();
