import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../protocol/input-error.ts";
import { packagePath } from "../../protocol/paths.ts";
import { listFiles, writeOutput } from "../files.ts";
import { generateBindings } from "../generate/c-bindings.ts";
import { wasm3Sources } from "../wasm3.ts";

const OUTPUT = "dist/wasm3-engine.wasm";
const SOURCES = ["firmware/sim/measured.c", "firmware/engine/engine.c", "firmware/generated/bindings.c"];
const TARGET = [
  "--target=wasm32-wasi",
  `--sysroot=${process.env.WASI_SYSROOT ?? "/usr"}`,
  "-mexec-model=reactor",
];
const FLAGS = [
  ...TARGET,
  ...["-O2", "-mbulk-memory", "-fno-strict-aliasing", "-Wall", "-Wextra"],
  ...["-Ifirmware/engine", "-Ifirmware/generated", "-Wl,--allow-undefined,--strip-debug,--stack-first"],
];

function clang(args: string[], input = ""): { status: number | null; stderr: string } {
  return spawnSync("clang", args, { cwd: packagePath(""), input, encoding: "utf8" });
}

function requireCompiler(): void {
  const trial = "#include <stdlib.h>\nvoid *trial(void) { return malloc(1); }";
  const output = packagePath(`.cache/trial-${process.pid}.wasm`);
  const { status } = clang([...TARGET, "-xc", "-", "-o", output], trial);
  rmSync(output, { force: true });
  if (status !== 0) {
    throw new InputError("it needs clang for wasm32 (on Debian: clang lld wasi-libc libclang-rt-dev-wasm32)");
  }
}

function fingerprint(wasm3: string): string {
  const ours = listFiles("firmware", /^firmware\/(engine|sim)\/|\/(host_calls\.h|bindings\.c)$/);
  const theirs = readdirSync(wasm3).filter((name) => /\.[ch]$/.test(name));
  const hash = createHash("sha256").update(FLAGS.join(" "));
  for (const file of ours) hash.update(readFileSync(packagePath(file)));
  for (const file of theirs) hash.update(readFileSync(join(wasm3, file)));
  return hash.digest("hex").slice(0, 16);
}

function compile(): Buffer {
  mkdirSync(packagePath(".cache"), { recursive: true });
  requireCompiler();
  const wasm3 = wasm3Sources();
  const cached = packagePath(`.cache/engine-${fingerprint(wasm3)}.wasm`);
  if (!existsSync(cached)) {
    const partial = `${cached}.${process.pid}`;
    const { status, stderr } = clang([...FLAGS, "-isystem", wasm3, ...SOURCES, "-o", partial]);
    if (status !== 0) throw new Error(stderr);
    process.stderr.write(stderr);
    renameSync(partial, cached);
  }
  return readFileSync(cached);
}

/** Builds the firmware's engine for the simulator. Without its tools the simulator still has V8. */
export async function build(): Promise<void> {
  generateBindings();
  try {
    writeOutput(OUTPUT, compile());
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    // One from an earlier build may not match today's host calls.
    rmSync(packagePath(OUTPUT), { force: true });
    console.log(`Skipped the simulator's wasm3 engine: ${error.message}. The V8 engine works without it.`);
  }
}
