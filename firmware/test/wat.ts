import binaryen from "assemblyscript/binaryen";
import { HOST_CALLS } from "../../protocol/host-calls.ts";

export const MEMORY_BYTES = 1024;

/** A module from WebAssembly text. Each host call that the text names as `$call` is imported. */
export function wat(name: string, text: string) {
  const imports = Object.entries(HOST_CALLS)
    .filter(([call]) => new RegExp(`\\$${call}\\b`).test(text))
    .map(([call, { params }]) => {
      const types = params.map(([, kind]) => (kind === "int" ? "i32" : "i32 i32")).join(" ");
      return `(import "env" "${call}" (func $${call} (param ${types}) (result i32)))`;
    });
  const module = binaryen.parseText(
    `(module ${imports.join(" ")} ${text} (memory 1 1) (export "run" (func $run)))`,
  );
  binaryen.setDebugInfo(true);
  const bytes = module.emitBinary();
  module.dispose();
  return { name, bytes, memoryBytes: MEMORY_BYTES };
}

/** A call whose result is dropped. */
export function call(name: string, ...args: number[]) {
  return `(drop (call $${name} ${args.map((value) => `(i32.const ${value})`).join(" ")}))`;
}
