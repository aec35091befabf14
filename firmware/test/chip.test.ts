import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { HOST_CALLS } from "../../protocol/host-calls.ts";
import { packagePath } from "../../protocol/paths.ts";
import { listFiles } from "../../scripts/files.ts";
import { scratchFolder } from "../../test/support/process.ts";
import { hasTool } from "../../test/support/tools.ts";
import { compile, hasWasm3Sources, INTERPRETER, PORTABLE_SOURCES } from "./c-build.ts";

const read = (file) => readFileSync(packagePath(file), "utf8");
const component = read("firmware/main/CMakeLists.txt");
const shipped = [.../SRCS([^"]+)"/.exec(component)[1].matchAll(/\S+\.c/g)]
  .map(([file]) => read(join("firmware/main", file)))
  .join("\n");

test("the firmware implements each host call once, with the table's parameters", () => {
  const C_TYPES = { int: "int32_t", in: "host_in", out: "host_out" };
  const wanted = Object.entries(HOST_CALLS).map(
    ([name, { params }]) => `${name}(${params.map(([, kind]) => C_TYPES[kind]).join() || "void"})`,
  );
  const defined = [...shipped.matchAll(/^int32_t host_(\w+)\(([^)]*)\) \{/gm)].map(
    ([, name, list]) => `${name}(${list.split(",").map((param) => param.trim().split(" ")[0])})`,
  );
  assert.equal(defined.sort(), wanted.sort());
});

test("each Kconfig option is used, and each that is used exists", () => {
  const names = (text, pattern) => [...new Set(text.match(pattern))].sort();
  assert.equal(
    names(shipped, /(?<=CONFIG_)LOCATOR_\w+/g),
    names(read("firmware/main/Kconfig.projbuild"), /(?<=config )LOCATOR_\w+/g),
  );
});

test("NVS stays where ESP32_Locator has it, beside two equal slots within 4 MB", () => {
  const rows = read("partitions.csv")
    .match(/^\w.*/gm)
    .map((line) => line.split(/,\s*/));
  const parts = rows.map(([name, , , offset, size]) => ({ name, start: Number(offset), size: Number(size) }));
  assert.equal(parts[0], { name: "nvs", start: 0x9000, size: 0x80000 });
  parts.forEach(({ start, size }, index) => assert.ok(start + size <= (parts[index + 1]?.start ?? 0x400000)));
  const [first, second] = parts.filter(({ name }) => name.startsWith("ota_"));
  assert.is(first.size, second.size);
});

test("the modules and the page leave the drivers room in a slot", () => {
  // ESP-IDF, the drivers and wasm3 take about 1 MB of a slot's 1,728 KiB.
  const embedded = [...listFiles("dist/wasm", /\.wasm$/), "dist/web/device.html.gz"];
  const bytes = embedded.reduce((sum, file) => sum + readFileSync(packagePath(file)).length, 0);
  assert.ok(bytes < 512 * 1024, `${bytes} bytes`);
});

if (hasTool("riscv64-unknown-elf-gcc") && hasWasm3Sources()) {
  test("the engine compiles for 32-bit RISC-V without a warning, and its operations are tail calls", () => {
    const object = join(scratchFolder(), "engine.o");
    const target = ["--specs=picolibc.specs", "-march=rv32imc", "-mabi=ilp32", "-O2"];
    for (const source of [...PORTABLE_SOURCES, INTERPRETER]) {
      compile("riscv64-unknown-elf-gcc", [...target, "-ffunction-sections", "-c", source, "-o", object]);
    }
    const code = execFileSync("riscv64-unknown-elf-objdump", ["-d", "-j", ".text.op_i32_Add_rs", object]);
    assert.match(String(code), /\tjr\t/);
    assert.not.match(String(code), /\tjalr\t/);
  });
}

test.run();
