import { existsSync } from "node:fs";
import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { needsOf } from "../../host-sim/engines/wasm3-budget.ts";
import { WASM3_ENGINE_FILE } from "../../host-sim/engines/wasm3-instance.ts";
import { createWasm3Engine } from "../../host-sim/engines/wasm3.ts";
import { HOST_CALLS } from "../../protocol/host-calls.ts";
import { available } from "../../test/support/tools.ts";
import { call, MEMORY_BYTES, wat } from "./wat.ts";

const STORE = "(i32.store (i32.const 0) (i32.const 1))";
const anyHost = new Proxy({}, { get: () => () => 0 });

/** Function bodies with branches, loops, switches and calls of the functions numbered below `callees`. */
function bodies(callees) {
  const choice = "(call $button)";
  const callee = fc.nat(callees - 1);
  return fc.letrec((tie) => ({
    list: fc.array(tie("statement"), { maxLength: 4 }).map((statements) => statements.join(" ")),
    statement: fc.oneof(
      { maxDepth: 3 },
      fc.constant(STORE),
      callee.map((index) => `(call $f${index})`),
      fc.constant("(call_indirect (type $plain) (i32.const 0))"),
      fc.tuple(tie("list"), tie("list")).map(([a, b]) => `(if ${choice} (then ${a}) (else ${b}))`),
      tie("list").map((body) => `(loop ${body} (br_if 0 (i32.eq ${choice} (i32.const 2))))`),
      fc
        .tuple(tie("list"), tie("list"))
        .map(([a, b]) => `(block (block (block (br_table 0 1 2 ${choice})) ${a}) ${b})`),
    ),
  })).list;
}

if (available("the wasm3 engine (clang, wasi-libc and pip)", existsSync(WASM3_ENGINE_FILE))) {
  const engine = createWasm3Engine();

  test("every host call gets its arguments and returns its result", () => {
    for (const [name, { params }] of Object.entries(HOST_CALLS)) {
      const args = params.flatMap(([, kind], index) => (kind === "int" ? [-index - 1] : [index, 2]));
      const invoke = `(call $${name} ${args.map((value) => `(i32.const ${value})`).join(" ")})`;
      const text = `(data (i32.const 0) "abcdefgh") (func $run (if (i32.ne ${invoke} (i32.const -7)) (then unreachable)))`;
      let got;
      const spy = (...values) => {
        got = values.map((value) => (typeof value === "number" ? value : Buffer.from(value).toString()));
        return -7;
      };
      assert.is(engine.run(wat(name, text), { [name]: spy }).fault, undefined, name);
      assert.equal(
        got,
        params.map(([, kind], index) => (kind === "int" ? -index - 1 : "abcdefgh".substr(index, 2))),
      );
    }
  });

  test("a pointer past the module's memory never reaches the host", () => {
    for (const [name, { params }] of Object.entries(HOST_CALLS)) {
      for (const [bad, [, badKind]] of params.entries()) {
        if (badKind === "int") continue;
        const args = params.flatMap(([, kind], index) =>
          kind === "int" ? [0] : [index === bad ? MEMORY_BYTES : 0, 1],
        );
        assert.is(
          engine.run(wat(name, `(func $run ${call(name, ...args)})`), {}).fault,
          "bad pointer in a host call",
        );
      }
    }
  });

  test("a host call that throws stops the module and leaves the engine usable", () => {
    const module = wat("twice", `(func $run ${call("button")} ${call("button")})`);
    const before = engine.run(module, anyHost);
    const cut = new Error("power cut");
    let calls = 0;
    const button = () => {
      calls++;
      throw cut;
    };
    assert.throws(
      () => engine.run(module, { button }),
      (error) => error === cut,
    );
    assert.is(calls, 1);
    assert.equal(engine.run(module, anyHost), before);
    assert.equal(engine.run(module, anyHost), before);
  });

  test("a module that needs more than a chip has is a fault", () => {
    const greedy = { ...wat("greedy", `(func $run ${`(block ${STORE.repeat(100)} (br 0))`.repeat(120)})`) };
    assert.is(engine.run(greedy, {}).fault, "out of memory");
    assert.is(engine.run(wat("long", `(func $run ${STORE.repeat(600)})`), {}).fault, "stack overflow");
  });

  test("frames count straight-line operations, and a loop's only once", () => {
    const framesOf = (body) => engine.run(wat("frames", `(func $run (local $i i32) ${body})`), {}).peakFrames;
    const looped = (passes) =>
      `(loop (br_if 0 (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 1))) (i32.const ${passes}))))`;
    assert.is(framesOf(STORE.repeat(30)) - framesOf(STORE.repeat(10)), 20);
    assert.is(framesOf(looped(1000)), framesOf(looped(1)));
  });

  test("the worst case takes the longer branch and follows indirect calls", () => {
    const module = wat(
      "branchy",
      `(type $plain (func)) (table 1 funcref) (elem (i32.const 0) $far) (func $far ${STORE.repeat(40)})
       (func $run (if (call $button) (then (call_indirect (type $plain) (i32.const 0))) (else ${STORE})))`,
    );
    const { frames } = needsOf(module);
    assert.is(frames.total, engine.run(module, { button: () => 1 }).peakFrames);
    assert.equal(
      frames.steps.map(({ name }) => name),
      ["run", "far"],
    );
  });

  test("no run goes deeper than the worst case", () => {
    const choices = fc.array(fc.nat(2), { minLength: 40, maxLength: 40 });
    fc.assert(
      fc.property(bodies(1), bodies(2), choices, (inner, outer, answers) => {
        const module = wat(
          "random",
          `(type $plain (func)) (table 1 funcref) (elem (i32.const 0) $f0)
           (func $f0 ${STORE}) (func $f1 ${inner}) (func $run ${outer})`,
        );
        const rest = [...answers];
        const { fault, peakFrames } = engine.run(module, { button: () => rest.pop() ?? 0 });
        assert.is(fault, undefined);
        assert.ok(peakFrames <= needsOf(module).frames.total);
      }),
      { seed: 1, numRuns: 60 },
    );
  });

  test("the budget check refuses depth, heap, recursion, floats and unknown imports", () => {
    const excesses = (text) => needsOf(wat("bad", text)).excesses.join();
    assert.is(excesses(`(func $run ${STORE.repeat(340)})`), "");
    assert.match(excesses(`(func $run ${STORE.repeat(350)})`), /frames, over 350/);
    const unused = Array.from({ length: 90 }, () => `(func ${STORE.repeat(80)})`).join(" ");
    assert.match(excesses(`${unused} (func $run)`), /bytes of heap, over 114688/);
    assert.is(excesses("(func $run (call $run))"), "recursion in run");
    assert.throws(() => excesses("(func $run (drop (f32.const 1)))"), /unknown opcode/);
    assert.throws(() => excesses("(func $run (drop (f64.convert_i32_s (i32.const 1))))"), /floating point/);
    assert.throws(() => excesses(`(import "env" "abort" (func)) (func $run)`), /imports abort/);
  });
}

test.run();
