import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join, relative } from "node:path";
import { HOST_CALLS, IMPORT_MODULE } from "../../protocol/host-calls.ts";
import { packagePath } from "../../protocol/paths.ts";
import { writeOutput } from "../files.ts";

export interface Compiled {
  wasm: Uint8Array;
  memoryBytes: number;
}

interface CacheEntry {
  sources: string[];
  digest: string;
  wasm: string;
}

const FLAGS = "-Oz --runtime stub --initialMemory 1 --maximumMemory 1 --use abort= --noAssert".split(" ");
/** Adds the export `memoryBytes`. */
const ARENA = "as-src/base/memory-bytes.ts";
const RECIPE = ["scripts/build/assemblyscript.ts", "node_modules/assemblyscript/package.json"];

function digestOf(sources: string[]): string {
  const hash = createHash("sha256");
  for (const file of sources)
    hash.update(existsSync(packagePath(file)) ? readFileSync(packagePath(file)) : file);
  return hash.digest("hex");
}

async function runCompiler(entry: string): Promise<CacheEntry> {
  const { default: asc } = await import("assemblyscript/asc");
  const { default: binaryen } = await import("assemblyscript/binaryen");
  const sources = [...RECIPE];
  let wasm = "";
  // Without tail calls, every operation of a function holds native stack until the function returns.
  // asc's own settings would fold each function with one caller into that caller.
  const keepFunctionsShort = {
    afterCompile(module: { optimize(): void; ref: number }): void {
      module.optimize = (): void => {
        binaryen.setOptimizeLevel(3);
        binaryen.setShrinkLevel(2);
        binaryen.setOneCallerInlineMaxSize(12);
        binaryen.setAlwaysInlineMaxSize(3);
        binaryen.setDebugInfo(false);
        binaryen.wrapModule(module.ref).optimize();
      };
    },
  };
  const { error, stderr } = await asc.main(
    [entry, ARENA, "--baseDir", packagePath(""), "-o", "out.wasm", ...FLAGS],
    {
      transforms: [keepFunctionsShort as never],
      readFile(file, folder) {
        const path = join(folder, file);
        if (!existsSync(path)) return null;
        sources.push(relative(packagePath(""), path));
        return readFileSync(path, "utf8");
      },
      writeFile: (_, contents) => void (wasm = Buffer.from(contents).toString("base64")),
    },
  );
  if (error) throw new Error(`${entry}: ${error.message}\n${stderr.toString()}`);
  return { sources, digest: digestOf(sources), wasm };
}

/** Every buffer is reserved by the start function, so starting the module shows all that it will use. */
function measureMemory(wasm: Uint8Array): number {
  const refuse = (): never => {
    throw new Error("A module must not call the host while it starts");
  };
  const imports = {
    [IMPORT_MODULE]: Object.fromEntries(Object.keys(HOST_CALLS).map((name) => [name, refuse])),
  };
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(wasm as BufferSource), imports);
  return (exports.memoryBytes as () => number)();
}

/** Compiles an entry file, given relative to the package, unless its sources are unchanged. */
export async function compileModule(entry: string): Promise<Compiled> {
  const cacheFile = `.cache/asc/${entry.replaceAll("/", "-")}.json`;
  let cached = existsSync(packagePath(cacheFile))
    ? (JSON.parse(readFileSync(packagePath(cacheFile), "utf8")) as CacheEntry)
    : undefined;
  if (!cached || cached.digest !== digestOf(cached.sources)) {
    cached = await runCompiler(entry);
    writeOutput(cacheFile, JSON.stringify(cached));
  }
  const wasm = Buffer.from(cached.wasm, "base64");
  return { wasm, memoryBytes: measureMemory(wasm) };
}
