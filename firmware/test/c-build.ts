import { execFileSync } from "node:child_process";
import { packagePath } from "../../protocol/paths.ts";
import { generateBindings } from "../../scripts/generate/c-bindings.ts";
import { available } from "../../test/support/tools.ts";
import { wasm3Sources } from "../../scripts/wasm3.ts";

export const PORTABLE_SOURCES = [
  "firmware/engine/engine.c",
  "firmware/engine/wake.c",
  "firmware/generated/bindings.c",
];
export const INTERPRETER = "firmware/engine/interpreter.c";
export const SANITIZE = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"];

export function hasWasm3Sources() {
  try {
    return Boolean(wasm3Sources());
  } catch {
    return available("wasm3's sources (pip or WASM3_DIR)", false);
  }
}

/** Runs a C compiler with warnings as errors. */
export function compile(compiler: string, args: string[]) {
  generateBindings();
  const includes = ["-Ifirmware/engine", "-Ifirmware/generated", "-isystem", wasm3Sources()];
  const flags = ["-std=gnu17", "-Wall", "-Wextra", "-Werror", "-fno-strict-aliasing"];
  execFileSync(compiler, [...flags, ...includes, ...args], { cwd: packagePath(""), stdio: "inherit" });
}
