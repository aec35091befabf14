import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { compile, INTERPRETER } from "../../firmware/test/c-build.ts";
import { HOST_CALLS, type HostCall } from "../../protocol/host-calls.ts";
import { prototype } from "../../scripts/generate/c-bindings.ts";
import { scratchFolder } from "../../test/support/process.ts";
import type { ModuleRun } from "./record.ts";

// Counts the instructions of recorded runs on an emulated 32-bit RISC-V core. firmware/count/ is its program.

export const COMPILER = "riscv64-unknown-elf-gcc";
export const EMULATOR = "qemu-system-riscv32";

const NAMES = Object.keys(HOST_CALLS);
const RECORDING_ADDRESS = "0x84000000";
const LAYOUT = {
  flash: 0x8000_0000,
  flash_size: 1 << 20,
  ram: 0x8020_0000,
  ram_size: 32 << 20,
  stack_size: 1 << 16,
};
/** The ESP32-C3's instruction set. */
const TARGET = ["-march=rv32imc", "-mabi=ilp32", "--specs=picolibc.specs"];
const MACHINE = "-M virt -m 256M -bios none -icount shift=0 -display none -semihosting".split(" ");

function hostCalls(): string {
  const definitions = Object.entries<HostCall>(HOST_CALLS).map(([name, call], index) => {
    const out = call.params.find(([, kind]) => kind === "out");
    return `${prototype(name, call)} { return replay(${index}, ${out ? `${out[0]}.bytes` : "NULL"}); }`;
  });
  return ['#include "replay.h"', ...definitions].join("\n");
}

/** With the firmware's optimisation levels. */
function buildProgram(): string {
  const folder = scratchFolder();
  const [calls, interpreter, program] = ["calls.c", "interpreter.o", "replay.elf"].map((name) =>
    join(folder, name),
  );
  writeFileSync(calls!, hostCalls());
  compile(COMPILER, [...TARGET, "-O2", "-c", INTERPRETER, "-o", interpreter!]);
  compile(COMPILER, [
    ...[
      ...TARGET,
      "-Os",
      "-fno-builtin-malloc",
      "-fno-tree-loop-distribute-patterns",
      "-Wno-unused-parameter",
      "--oslib=semihost",
    ],
    ...["-Ifirmware/count", `-DRECORDING_ADDRESS=${RECORDING_ADDRESS}`],
    ...Object.entries(LAYOUT).map(([name, value]) => `-Wl,--defsym=__${name}=${value}`),
    ...[
      "firmware/count/replay.c",
      "firmware/count/libc.c",
      "firmware/engine/engine.c",
      "firmware/generated/bindings.c",
    ],
    ...[calls!, interpreter!, "-o", program!],
  ]);
  return program!;
}

const words = (...values: number[]): Uint8Array => new Uint8Array(Int32Array.from(values).buffer);
const padded = (bytes: Uint8Array): Uint8Array[] => [
  words(bytes.length),
  bytes,
  new Uint8Array(-bytes.length & 3),
];

function encode(runs: ModuleRun[]): Buffer {
  const parts = runs.flatMap(({ module, calls }) => [
    words(module.memoryBytes),
    ...padded(module.bytes),
    ...calls.flatMap(({ name, result, filled }) => [words(NAMES.indexOf(name), result), ...padded(filled)]),
  ]);
  return Buffer.concat([...parts, words(0)]);
}

let program: string | undefined;

/** For each run, the instructions from loading its module to unloading it, without those of its host calls. */
export async function countInstructions(runs: ModuleRun[]): Promise<number[]> {
  const recording = join(scratchFolder(), "recording.bin");
  writeFileSync(recording, encode(runs));
  const loader = `loader,file=${recording},addr=${RECORDING_ADDRESS},force-raw=on`;
  program ??= buildProgram();
  const { stderr } = await promisify(execFile)(EMULATOR, [...MACHINE, "-kernel", program, "-device", loader]);
  return stderr.trim().split("\n").map(Number);
}
