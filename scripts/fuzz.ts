import { randomInt } from "node:crypto";
import { Command, Option } from "commander";
import fc from "fast-check";
import { ENGINE_NAMES } from "../host-sim/engines/engine.ts";
import { wholeNumber } from "../cli/numbers.ts";

/** Checks the properties of the device's readers on new input. The same seed and runs repeat a failure. */

interface Properties {
  propertiesUnder(engine: string): [string, fc.IProperty<unknown[]>][];
}

const count = wholeNumber(1, 999_999_999);
const command = new Command("npm run fuzz --")
  .argument("[word]", "only the properties whose names contain it, such as HTML")
  .option("--runs <count>", "inputs for each property", count, 20_000)
  .option("--seed <number>", "default: a random one", count)
  .addOption(new Option("--engine <name>").choices(ENGINE_NAMES).default("v8"))
  .parse();
const {
  runs,
  engine,
  seed = randomInt(1, 1e9),
} = command.opts<{ runs: number; engine: string; seed?: number }>();
const word = (command.args[0] ?? "").toLowerCase();

// Named indirectly, because test code has no types to check.
const source = new URL("../as-src/test/fuzz/properties.ts", import.meta.url);
const { propertiesUnder } = (await import(source.href)) as Properties;
const chosen = propertiesUnder(engine).filter(([name]) => name.toLowerCase().includes(word));
if (chosen.length === 0) command.error(`No property's name contains "${word}".`);

console.log(`Seed ${seed}, ${runs} inputs for each property, under ${engine}`);
for (const [name, property] of chosen) {
  const result = fc.check(property, { seed, numRuns: runs, includeErrorInReport: true });
  console.log(`${result.failed ? "FAIL" : "ok  "} ${name}`);
  if (!result.failed) continue;
  console.log(fc.defaultReportMessage(result));
  process.exitCode = 1;
}
