import { builtModules } from "../host-sim/engines/modules.ts";
import { BUDGET, needsOf } from "../host-sim/engines/wasm3-budget.ts";
import { messageOf } from "../protocol/input-error.ts";
import { compileModule } from "../scripts/build/assemblyscript.ts";

/** What each built module needs under wasm3. Naming modules also prints their deepest chain of calls. */
const chosen = process.argv.slice(2);
const modules = builtModules().filter(({ name }) => chosen.length === 0 || chosen.includes(name));

function printRow(name: string, ...cells: (string | number)[]): void {
  console.log(name.padEnd(16) + cells.map((cell) => String(cell).padStart(9)).join(""));
}

/** Only a build with names can say which functions these are. */
async function printDeepestChain(name: string): Promise<void> {
  const { named, memoryBytes } = await compileModule(`as-src/modules/${name}.ts`);
  for (const step of needsOf({ name, bytes: named, memoryBytes }).frames.steps) {
    console.log(`${String(step.share).padStart(6)} ${step.name}`);
  }
}

printRow("module", "wasm B", "memory B", "heap B", "frames", "values B");
printRow("(budget)", "", "", BUDGET.heapBytes, BUDGET.frames);
for (const module of modules) {
  try {
    const { heapBytes, frames, valueStack, excesses } = needsOf(module);
    printRow(module.name, module.bytes.length, module.memoryBytes, heapBytes, frames.total, valueStack.total);
    if (chosen.length > 0) await printDeepestChain(module.name);
    if (excesses.length > 0) throw new Error(`${module.name} needs ${excesses.join("; ")}`);
  } catch (error) {
    console.error(messageOf(error));
    process.exitCode = 1;
  }
}
