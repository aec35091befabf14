import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { compileModule } from "../../../scripts/build/assemblyscript.ts";

const TOKENS = "BROKEN DONE OBJECT ARRAY END KEY STRING NUMBER TRUE FALSE NULL".split(" ");
const RUNS = { seed: 4, numRuns: 1500 };
const REFUSED = Symbol("refused");

const { wasm } = await compileModule("as-src/test/web/reader-module.ts");
const reader = (await WebAssembly.instantiate(wasm)).instance.exports;
const memory = Buffer.from(reader.memory.buffer);

const next = () => TOKENS[reader.nextToken()];
const text = () => memory.toString("utf8", reader.textStart(), reader.textStart() + reader.textLength());

function begin(json) {
  reader.begin(Buffer.from(json).copy(memory, reader.inputStart()));
}

function valueFrom(token) {
  if (token === "BROKEN") throw REFUSED;
  if (token !== "OBJECT" && token !== "ARRAY")
    return token === "STRING" ? text() : JSON.parse(text() || token.toLowerCase());
  const items = [];
  for (let inner = next(); inner !== "END"; inner = next()) {
    items.push(inner === "KEY" ? [text(), valueFrom(next())] : valueFrom(inner));
  }
  return token === "ARRAY" ? items : Object.fromEntries(items);
}

function ours(json) {
  begin(json);
  try {
    const value = valueFrom(next());
    return next() === "DONE" ? JSON.stringify(value) : REFUSED;
  } catch (error) {
    if (error !== REFUSED) throw error;
    return REFUSED;
  }
}

function native(json) {
  try {
    return JSON.stringify(JSON.parse(json));
  } catch {
    return REFUSED;
  }
}

const documents = fc.json({ maxDepth: 5, stringUnit: "grapheme" });

test("reads every document as JSON.parse does, however it is spaced and escaped", () => {
  const escape = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  fc.assert(
    fc.property(documents, fc.constantFrom("", "\t", " \r\n"), fc.boolean(), (json, space, escaped) => {
      const spaced = JSON.stringify(JSON.parse(json), null, space);
      assert.is(ours(escaped ? spaced.replace(/[\x7f-\uffff]/g, escape) : spaced), native(json));
    }),
    RUNS,
  );
});

test("agrees with JSON.parse on which damaged documents are still JSON", () => {
  const piece = fc.constantFrom("", ...'{}[],:"\\ \n\0-+.01eEtnu/');
  fc.assert(
    fc.property(fc.json({ maxDepth: 3 }), fc.nat(), fc.nat(2), piece, (json, place, cut, inserted) => {
      const at = place % (json.length + 1);
      const damaged = json.slice(0, at) + inserted + json.slice(at + cut);
      assert.is(ours(damaged), native(damaged), damaged);
    }),
    { ...RUNS, numRuns: 5000 },
  );
});

test("half a surrogate pair becomes a replacement character", () => {
  assert.is(ours('["\\ud83d", "\\ude00x", "\\ud83d\\ud83d\\ude00"]'), '["\ufffd","\ufffdx","\ufffd😀"]');
});

test("skips a byte order mark", () => {
  assert.is(ours('\ufeff{"a":1}'), '{"a":1}');
});

test("nests 32 deep and no deeper", () => {
  const nested = (depth) => "[".repeat(depth) + "]".repeat(depth);
  assert.is(ours(nested(32)), nested(32));
  assert.is(ours(nested(33)), REFUSED);
});

test("marks a string that does not fit, and reads on", () => {
  begin(JSON.stringify(["x".repeat(20_000), "y"]));
  assert.equal([next(), next(), reader.textLength(), next(), text()], ["ARRAY", "STRING", -1, "STRING", "y"]);
});

function scaled(number, decimals) {
  begin(number);
  assert.is(next(), "NUMBER");
  return Number(reader.scaled(decimals));
}

test("scales numbers to the nearest fixed-point value", () => {
  fc.assert(
    fc.property(fc.double({ min: -180, max: 180, noNaN: true }), fc.boolean(), (number, exponential) => {
      const spelled = exponential ? number.toExponential(20) : JSON.stringify(number);
      assert.ok(Math.abs(scaled(spelled, 7) - number * 1e7) <= 0.500001, spelled);
    }),
    RUNS,
  );
  assert.equal(
    ["6e1", "60.0", "0.05E+3", "1e-99999", "-1e99999"].map((number) => scaled(number, 0)),
    [60, 60, 50, 0, -1e17],
  );
});

test.run();
