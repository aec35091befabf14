import type { Module } from "./engine.ts";
import { worstCases, type CompiledCode, type Path } from "./wasm3-depth.ts";
import { Wasm3Instance } from "./wasm3-instance.ts";

/** What a chip can spare for one module. docs/firmware.md adds it up. */
export const BUDGET = { heapBytes: 112 * 1024, frames: 350 };

export interface Needs {
  /** With every function compiled, linear memory included. */
  heapBytes: number;
  frames: Path;
  valueStack: Path;
  /** A sentence for each budget that the module exceeds. */
  excesses: string[];
}

function excessesOf(
  { heapBytes, frames, valueStack }: Omit<Needs, "excesses">,
  stackBytes: number,
): string[] {
  const excesses: string[] = [];
  if (heapBytes > BUDGET.heapBytes) excesses.push(`${heapBytes} bytes of heap, over ${BUDGET.heapBytes}`);
  if (frames.total === Infinity) return [...excesses, `recursion in ${frames.steps.at(-1)?.name}`];
  if (frames.total > BUDGET.frames) excesses.push(`${frames.total} frames, over ${BUDGET.frames}`);
  if (valueStack.total >= stackBytes)
    excesses.push(`${valueStack.total} bytes of values, over ${stackBytes}`);
  return excesses;
}

/** Compiles every function of a module with the firmware's wasm3, and throws if one does not compile. */
export function needsOf(module: Module): Needs {
  const code: CompiledCode = {
    flows: new Map(),
    functions: [],
    word: (address, index) => instance.word(address, index),
  };
  let worst!: ReturnType<typeof worstCases>;
  const instance: Wasm3Instance = new Wasm3Instance({
    note_operation(address, flow) {
      if (instance.text(flow) === "unsupported") throw new Error(`${module.name} uses floating point`);
      code.flows.set(address, instance.text(flow));
    },
    note_function(address, entry, type, name, stackBytes) {
      const label = name ? instance.text(name) : `#${code.functions.length}`;
      if (!entry) throw new Error(`${module.name} imports ${label}, which is not a host call`);
      code.functions.push({ address, entry, type, name: label, stackBytes, inTable: false });
    },
    note_table_entry(address) {
      code.functions.find((compiled) => compiled.address === address)!.inTable = true;
    },
    // The compiled code is freed after this.
    note_end() {
      worst = worstCases(code);
    },
  });
  const { exports } = instance;
  const cause = exports.inspect(instance.copyIn(module.bytes), module.bytes.length, module.memoryBytes);
  if (cause) throw new Error(`wasm3 cannot compile ${module.name}: ${instance.text(cause)}`);
  const needs = { heapBytes: exports.peak_heap(), ...worst };
  return { ...needs, excesses: excessesOf(needs, exports.value_stack_bytes()) };
}
