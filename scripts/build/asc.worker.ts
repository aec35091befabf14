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

const FLAGS = "--noEmit --runtime stub --initialMemory 1 --maximumMemory 1 --use abort= --noAssert".split(
  " ",
);
/** Adds the export `memoryBytes`. */
const ARENA = "as-src/base/memory-bytes.ts";
const root = workerData as string;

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
  binaryen.setZeroFilledMemory(true);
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
      optimize(module);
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
