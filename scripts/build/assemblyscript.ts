import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { Worker } from "node:worker_threads";
import { transformSync } from "esbuild";
import { HOST_CALLS, IMPORT_MODULE } from "../../protocol/host-calls.ts";
import { packagePath } from "../../protocol/paths.ts";
import { writeOutput } from "../files.ts";
import type { Output } from "./asc.worker.ts";

export interface Compiled {
  wasm: Uint8Array;
  /** The same code with its functions' names, for profiling. */
  named: Uint8Array;
  memoryBytes: number;
}

interface CacheEntry extends Output {
  digest: string;
}

const WORKER = "scripts/build/asc.worker.ts";
const RECIPE = [WORKER, "node_modules/assemblyscript/package.json"];

function digestOf(sources: string[]): string {
  const hash = createHash("sha256");
  for (const file of sources)
    hash.update(existsSync(packagePath(file)) ? readFileSync(packagePath(file)) : file);
  return hash.digest("hex");
}

let compiler: Worker | undefined;
let lastJob: Promise<unknown> = Promise.resolve();

/** The compiler runs in a thread without tsx, whose loader would spend ten seconds on parsing Binaryen. */
function startCompiler(): Worker {
  const { code } = transformSync(readFileSync(packagePath(WORKER), "utf8"), { loader: "ts", format: "esm" });
  writeOutput(".cache/asc/worker.mjs", code);
  return new Worker(packagePath(".cache/asc/worker.mjs"), { execArgv: [], workerData: packagePath("") });
}

async function runCompiler(entry: string): Promise<CacheEntry> {
  const worker = (compiler ??= startCompiler());
  try {
    worker.ref();
    worker.postMessage(entry);
    const [output] = (await once(worker, "message")) as [Output];
    worker.unref();
    const sources = [...RECIPE, ...output.sources];
    return { ...output, sources, digest: digestOf(sources) };
  } catch (error) {
    compiler = undefined;
    throw error;
  }
}

/** Every buffer is reserved by top-level code, so a module knows all that it will use. */
function measureMemory(wasm: Uint8Array): number {
  const imports = {
    [IMPORT_MODULE]: Object.fromEntries(Object.keys(HOST_CALLS).map((name) => [name, () => 0])),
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
    const job = lastJob.then(() => runCompiler(entry));
    lastJob = job.catch(() => undefined);
    cached = await job;
    writeOutput(cacheFile, JSON.stringify(cached));
  }
  const wasm = Buffer.from(cached.wasm, "base64");
  return { wasm, named: Buffer.from(cached.named, "base64"), memoryBytes: measureMemory(wasm) };
}
