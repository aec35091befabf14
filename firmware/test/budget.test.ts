import { existsSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { builtModules } from "../../host-sim/engines/modules.ts";
import { needsOf } from "../../host-sim/engines/wasm3-budget.ts";
import { WASM3_ENGINE_FILE } from "../../host-sim/engines/wasm3-instance.ts";
import { ENTRY_MODULE } from "../../protocol/host-calls.ts";
import { available } from "../../test/support/tools.ts";

if (available("the wasm3 engine (clang, wasi-libc and pip)", existsSync(WASM3_ENGINE_FILE))) {
  test("the entry module is built", () => {
    assert.ok(builtModules().some(({ name }) => name === ENTRY_MODULE));
  });

  for (const module of builtModules()) {
    test(`${module.name} compiles whole under wasm3, within a chip's heap and stack`, () => {
      assert.equal(needsOf(module).excesses, []);
    });
  }
}

test.run();
