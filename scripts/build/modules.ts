import { existsSync, readFileSync } from "node:fs";
import { basename } from "node:path";
import type { ModuleInfo } from "../../protocol/host-calls.ts";
import { packagePath } from "../../protocol/paths.ts";
import { listFiles, writeOutput } from "../files.ts";
import * as bindings from "../generate/as-bindings.ts";
import * as settingRules from "../generate/setting-rules.ts";
import { compileModule } from "./assemblyscript.ts";

const MANIFEST = "dist/wasm/modules.json";

function readManifest(): ModuleInfo[] {
  const path = packagePath(MANIFEST);
  return existsSync(path) ? (JSON.parse(readFileSync(path, "utf8")) as ModuleInfo[]) : [];
}

/** Compiles each `as-src/modules/<name>.ts`, or only those named, to `dist/wasm/<name>.wasm`. */
export async function build(only: string[]): Promise<void> {
  bindings.generate();
  settingRules.generate();
  const names = listFiles("as-src/modules", /\.ts$/).map((file) => basename(file, ".ts"));
  for (const name of only.length ? only : names) {
    const { wasm, memoryBytes } = await compileModule(`as-src/modules/${name}.ts`);
    writeOutput(`dist/wasm/${name}.wasm`, wasm);
    const others = readManifest().filter((module) => module.name !== name && names.includes(module.name));
    const manifest = [...others, { name, memoryBytes }].sort((a, b) => a.name.localeCompare(b.name));
    writeOutput(MANIFEST, JSON.stringify(manifest, null, 2));
    if (only.length) console.log(`${name}: ${wasm.length} bytes of wasm, ${memoryBytes} of memory`);
  }
}
