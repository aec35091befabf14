import { existsSync, readFileSync } from "node:fs";
import { join, relative } from "node:path";
import { parentPort, workerData } from "node:worker_threads";
import asc from "assemblyscript/asc";
import binaryen from "assemblyscript/binaryen";

export interface Output {
  /** The files that were read, relative to the package. */
  sources: string[];
  /** Base64. `named` is the same code with its functions' names. */
  wasm: string;
  named: string;
}

const START = "_start";
const FLAGS = [
  ..."--noEmit --runtime stub --initialMemory 1 --maximumMemory 1 --use abort= --noAssert".split(" "),
  ...["--exportStart", START],
];
/** wasm3 takes longer to set up a data segment than to copy this many zeros. */
const LONGEST_GAP = 256;
/** Adds the export `memoryBytes`. */
const ARENA = "as-src/base/memory-bytes.ts";
const root = workerData as string;

function startedInstance(module: binaryen.Module): WebAssembly.Exports {
  const refuse = (): never => {
    throw new Error("A module must not call the host while it starts");
  };
  const code = new WebAssembly.Module(module.emitBinary() as BufferSource);
  const env = Object.fromEntries(WebAssembly.Module.imports(code).map(({ name }) => [name, refuse]));
  const { exports } = new WebAssembly.Instance(code, { env });
  (exports[START] as () => void)();
  return exports;
}

/**
 * Runs the top-level code here, so that the chip need not, and every buffer's address becomes a constant.
 * Returns the memory that it leaves.
 */
function runStart(module: binaryen.Module): Uint8Array {
  const globals = Array.from({ length: module.getNumGlobals() }, (_, index) =>
    binaryen.getGlobalInfo(module.getGlobalByIndex(index)),
  ).filter(({ mutable }) => mutable);
  for (const { name } of globals) module.addGlobalExport(name, name);
  const exports = startedInstance(module);
  for (const { name, type } of globals) {
    const { value } = exports[name] as WebAssembly.Global;
    module.removeExport(name);
    module.removeGlobal(name);
    module.addGlobal(
      name,
      type,
      true,
      type === binaryen.i64 ? module.i64.const(value) : module.i32.const(value),
    );
  }
  module.removeExport(START);
  return new Uint8Array((exports.memory as WebAssembly.Memory).buffer);
}

function setMemory(module: binaryen.Module, memory: Uint8Array): void {
  const ranges: { from: number; to: number }[] = [];
  memory.forEach((byte, at) => {
    if (!byte) return;
    const last = ranges.at(-1);
    if (last && at - last.to <= LONGEST_GAP) last.to = at + 1;
    else ranges.push({ from: at, to: at + 1 });
  });
  const segments = ranges.map(({ from, to }) => ({
    offset: module.i32.const(from),
    data: memory.slice(from, to),
  }));
  module.setMemory(1, 1, null, segments);
}

/**
 * Without tail calls, every operation of a function holds native stack until the function returns.
 * asc's own settings would fold each function with one caller into that caller.
 */
function optimize(module: binaryen.Module): void {
  binaryen.setOptimizeLevel(3);
  binaryen.setShrinkLevel(2);
  binaryen.setOneCallerInlineMaxSize(6);
  binaryen.setAlwaysInlineMaxSize(3);
  binaryen.setDebugInfo(true);
  module.optimize();
  module.optimize();
}

function emit(module: binaryen.Module, withNames: boolean): string {
  binaryen.setDebugInfo(withNames);
  return Buffer.from(module.emitBinary()).toString("base64");
}

async function compile(entry: string): Promise<Output> {
  const output: Output = { sources: [], wasm: "", named: "" };
  const transform = {
    afterCompile(module: binaryen.Module): void {
      const memory = runStart(module);
      optimize(module);
      setMemory(module, memory);
      output.named = emit(module, true);
      output.wasm = emit(module, false);
    },
  };
  const { error, stderr } = await asc.main([entry, ARENA, "--baseDir", root, ...FLAGS], {
    transforms: [transform as never],
    readFile(file, folder) {
      const path = join(folder, file);
      if (!existsSync(path)) return null;
      output.sources.push(relative(root, path));
      return readFileSync(path, "utf8");
    },
  });
  if (error) throw new Error(`${entry}: ${error.message}\n${stderr.toString()}`);
  return output;
}

parentPort?.on("message", async (entry: string) => parentPort?.postMessage(await compile(entry)));
