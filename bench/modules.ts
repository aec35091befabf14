import { BUDGET, builtModules, needsOf } from "../host-sim/engines/wasm3-budget.ts";
import { messageOf } from "../protocol/input-error.ts";

/** What each built module needs under wasm3. Naming modules also prints their deepest chain of calls. */
const chosen = process.argv.slice(2);
const modules = builtModules().filter(({ name }) => chosen.length === 0 || chosen.includes(name));

function printRow(name: string, ...cells: (string | number)[]): void {
  console.log(name.padEnd(16) + cells.map((cell) => String(cell).padStart(9)).join(""));
}

printRow("module", "wasm B", "memory B", "heap B", "frames", "values B");
printRow("(budget)", "", "", BUDGET.heapBytes, BUDGET.frames);
for (const module of modules) {
  try {
    const { heapBytes, frames, valueStack, excesses } = needsOf(module);
    printRow(module.name, module.bytes.length, module.memoryBytes, heapBytes, frames.total, valueStack.total);
    if (chosen.length > 0 || excesses.length > 0) {
      console.log(`  deepest: ${frames.steps.map(({ name, share }) => `${name} (${share})`).join(" > ")}`);
    }
    if (excesses.length > 0) throw new Error(`${module.name} needs ${excesses.join("; ")}`);
  } catch (error) {
    console.error(messageOf(error));
    process.exitCode = 1;
  }
}
