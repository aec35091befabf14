import { parseArgs } from "node:util";
import { measure } from "./instructions/measure.ts";
import { profile } from "./instructions/profile.ts";
import { deviceWithFullLog, SCENARIOS } from "./instructions/scenarios.ts";

/** Counts the instructions of the scenarios whose names contain one of the arguments, or of all. */
const { values, positionals } = parseArgs({
  options: { profile: { type: "boolean" } },
  allowPositionals: true,
});
const PROFILE_LINES = 20;

const millions = (count: number): string => `${(count / 1e6).toFixed(2)} M`;

function printRow(name: string, ...cells: (string | number)[]): void {
  console.log(name.padEnd(30) + cells.map((cell) => String(cell).padStart(12)).join(""));
}

const device = await deviceWithFullLog();
printRow("scenario", "counted", "simulator", "key reads", "with those", "budget");
for (const [name, scenario] of Object.entries(SCENARIOS)) {
  if (positionals.length > 0 && !positionals.some((part) => name.includes(part))) continue;
  const { runs, counts, counted, estimated, keyReads, total } = await measure(scenario, device);
  const { budget, bytes } = scenario;
  const whole = bytes ? `${Math.round(total / bytes)} a byte` : millions(total);
  printRow(name, millions(counted), millions(estimated), keyReads, whole, budget ? millions(budget) : "");
  for (const [index, run] of runs.entries()) {
    if (runs.length > 1) printRow(`  ${run.module.name}`, millions(counts[index]!), millions(run.estimate));
    if (!values.profile) continue;
    for (const [inner, instructions] of (await profile(run)).slice(0, PROFILE_LINES)) {
      console.log(`${millions(instructions).padStart(54)}  ${inner.replace(/^as-src\//, "")}`);
    }
  }
}
