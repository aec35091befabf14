import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { HOST_CALLS, Limit, Status, WakeCause } from "../../protocol/host-calls.ts";
import { scratchFolder } from "../../test/support/process.ts";
import { hasTool } from "../../test/support/tools.ts";
import { compile, hasWasm3Sources, INTERPRETER, PORTABLE_SOURCES, SANITIZE } from "./c-build.ts";
import { call, MEMORY_BYTES, wat } from "./wat.ts";

const folder = scratchFolder();
const [harness, retained] = [join(folder, "harness"), join(folder, "retained")];

/** Each call that the harness lacks touches every byte that it is given, for the sanitizer to judge. */
function touchingCalls() {
  const calls = Object.entries(HOST_CALLS).map(([name, { params }]) => {
    const list = params.map(([param, kind]) => `${kind === "int" ? "int32_t" : `host_${kind}`} ${param}`);
    const touches = params.map(([param, kind]) =>
      kind === "int" ? `(void)${param};` : `memset((void *)${param}.bytes, 0, ${param}.size);`,
    );
    return `__attribute__((weak)) int32_t host_${name}(${list.join() || "void"}) { ${touches.join(" ")} return 0; }`;
  });
  return ["#include <string.h>", '#include "host_calls.h"', ...calls].join("\n");
}

function buildHarness() {
  const [calls, interpreter] = [join(folder, "calls.c"), join(folder, "interpreter.o")];
  writeFileSync(calls, touchingCalls());
  // wasm3 keeps 64-bit values in 32-bit slots, and copies no bytes from NULL.
  compile("gcc", [
    ...SANITIZE,
    "-fno-sanitize=alignment,nonnull-attribute",
    "-c",
    INTERPRETER,
    "-o",
    interpreter,
  ]);
  const sources = [...PORTABLE_SOURCES, "firmware/test/harness.c", calls, interpreter];
  compile("gcc", [...SANITIZE, ...sources, "-Wl,--wrap=calloc,--wrap=realloc", "-o", harness]);
}

/** The lines that one wake prints. Each module is the body of its `run`, with a few words in its memory. */
function wake(bodies, { cause = WakeCause.TIMER, failingAllocation = 0 } = {}) {
  const modules = Object.entries(bodies).flatMap(([name, body]) => {
    const text = `(data (i32.const 0) "nextgone") (func $run ${body})`;
    writeFileSync(join(folder, name), typeof body === "string" ? wat(name, text).bytes : body);
    return [name, join(folder, name)];
  });
  const args = [retained, cause, failingAllocation, ...modules].map(String);
  const { status, stdout, stderr } = spawnSync(harness, args, { encoding: "utf8", timeout: 60_000 });
  assert.equal({ status, stderr }, { status: 0, stderr: "" });
  return stdout.trimEnd().split("\n");
}

const SAY_NEXT = call("log", 0, 4);
const HAND_TO_NEXT = call("handover", 0, 4);
const SAY_FAULT = "(drop (call $log (i32.const 100) (call $fault_take (i32.const 100) (i32.const 96))))";
const expect = (result, name, ...args) =>
  `(if (i32.ne ${call(name, ...args).slice("(drop ".length, -1)} (i32.const ${result})) (then unreachable))`;

if (hasTool("gcc") && hasWasm3Sources()) {
  buildHarness();
  // Retained memory holds noise when power first comes.
  const losePower = () => writeFileSync(retained, Buffer.alloc(8192, 0xa5));
  test.before.each(losePower);

  test("a wake follows handovers, then sleeps or restarts", () => {
    assert.equal(wake({ scan: "" }), ["sleep 60"]);
    assert.equal(wake({ scan: call("sleep_for", 300) + HAND_TO_NEXT, next: SAY_NEXT }), [
      "next",
      "sleep 300",
    ]);
    assert.equal(wake({ scan: HAND_TO_NEXT, next: call("restart") }), ["restart"]);
  });

  const FAULTS = [
    ["unreachable executed", "unreachable"],
    ["out of bounds memory access", `(drop (i32.load (i32.const ${MEMORY_BYTES - 3})))`],
    ["out of bounds memory access", `(i32.store8 (i32.const ${MEMORY_BYTES}) (i32.const 1))`],
    ["integer divide by zero", "(drop (i32.div_u (i32.const 1) (i32.const 0)))"],
    ["stack overflow", "(call $run)"],
    ["deadline missed", call("deadline", 20) + "(loop (br 0))"],
    ["deadline missed", call("deadline", 20) + "(loop (br_if 0 (i32.const 1)))"],
    ["deadline missed", `(loop ${call("button")} (br 0))`],
    ["handover to an unknown module", call("handover", 4, 4)],
    ["bad pointer in a host call", call("random_fill", MEMORY_BYTES - 1, 2)],
    ["bad pointer in a host call", call("random_fill", MEMORY_BYTES + 1, 0)],
    ["bad pointer in a host call", call("random_fill", -1, 2)],
    ["bad pointer in a host call", call("kv_get", 0, 4, 8, -4)],
  ];
  for (const [cause, body] of FAULTS) {
    test(`${body} ends in sleep, and is reported once as "${cause}"`, () => {
      const scan = call("sleep_for", 90) + call("restart") + HAND_TO_NEXT;
      assert.equal(wake({ scan, next: body }), [`next: ${cause}`, "sleep 90"]);
      assert.equal(wake({ scan: SAY_FAULT + SAY_FAULT }), [`next: ${cause}`, "", "sleep 60"]);
    });
  }

  test("a host call may use all of the module's memory", () => {
    const scan = call("random_fill", 0, MEMORY_BYTES) + call("kv_set", MEMORY_BYTES, 0, MEMORY_BYTES - 1, 1);
    assert.equal(wake({ scan }), ["sleep 60"]);
  });

  test("the stack guard stops a long function at its next call", () => {
    const scan = "(i32.store8 (i32.const 9) (i32.const 1))".repeat(2200) + SAY_NEXT;
    assert.equal(wake({ scan }), ["scan: stack overflow", "sleep 60"]);
  });

  test("a module that is cut short is a fault", () => {
    const { bytes } = wat("scan", `(func $run ${SAY_NEXT})`);
    assert.match(wake({ scan: bytes.subarray(0, 30) }).join(), /^scan: .+,sleep 60$/);
  });

  test("whichever allocation fails, the wake ends in a recorded fault and sleep", () => {
    let failingAllocation = 1;
    for (; ; failingAllocation++) {
      const lines = wake({ scan: SAY_NEXT }, { failingAllocation });
      if (lines[0] === "next") break;
      assert.equal(lines, ["scan: out of memory", "sleep 60"]);
    }
    assert.ok(failingAllocation > 10);
  });

  test("a wait ends at the deadline", () => {
    const [waited, ...rest] = wake({ scan: call("deadline", 500) + call("delay_ms", 100_000) + SAY_NEXT });
    assert.match(waited, /^waited 49\d$/);
    assert.equal(rest, ["scan: deadline missed", "sleep 60"]);
  });

  test("the deadline holds when the uptime wraps", () => {
    const tenDays = call("deadline", 900_000_000) + call("delay_ms", 864_000_000);
    assert.equal(wake({ scan: tenDays.repeat(6) }), [...Array(6).fill("waited 864000000"), "sleep 60"]);
  });

  test("a crash is recorded against its module, and a second one in a row ends in sleep", () => {
    const crash = call("led", 1);
    const afterCrash = { cause: WakeCause.CRASH };
    assert.equal(wake({ scan: HAND_TO_NEXT, next: crash }), ["crash"]);
    assert.equal(wake({ scan: SAY_FAULT + crash }, afterCrash), ["next: panic", "next: panic", "crash"]);
    assert.equal(wake({ scan: crash }, afterCrash), ["scan: panic", "sleep 60"]);
    assert.equal(wake({ scan: SAY_FAULT }), ["scan: panic", "sleep 60"]);
    assert.equal(wake({ scan: SAY_NEXT }, afterCrash), ["firmware: panic", "next", "sleep 60"]);
  });

  test("a brown-out reaches the module, and a second one in a row sleeps as long as it last asked", () => {
    const sag = call("led", 1);
    const afterSag = { cause: WakeCause.BROWN_OUT };
    const scan = (seconds) => expect(WakeCause.BROWN_OUT, "wake_cause") + call("sleep_for", seconds) + sag;
    for (const [asked, slept] of [
      [900, 900],
      [10, 60],
    ]) {
      assert.equal(wake({ scan: sag }), ["crash"]);
      assert.equal(wake({ scan: scan(asked) }, afterSag), ["scan: brown-out", "crash"]);
      assert.equal(wake({ scan: SAY_NEXT }, afterSag), ["scan: brown-out", `sleep ${slept}`]);
    }
  });

  test("a length of sleep that a brown-out has damaged is not used", () => {
    wake({ scan: "" });
    wake({ scan: call("sleep_for", 900) + call("led", 1) }, { cause: WakeCause.BROWN_OUT });
    const memory = readFileSync(retained);
    memory.writeUInt32LE(0x40000384, memory.indexOf(Buffer.of(0x84, 3, 0, 0)));
    writeFileSync(retained, memory);
    assert.equal(wake({ scan: "" }, { cause: WakeCause.BROWN_OUT }), ["scan: brown-out", "sleep 60"]);
  });

  test("a reset before the firmware has ever run is a power-on, not a crash", () => {
    const scan = expect(WakeCause.POWER_ON, "wake_cause") + SAY_FAULT;
    for (const cause of [WakeCause.CRASH, WakeCause.BROWN_OUT]) {
      losePower();
      assert.equal(wake({ scan }, { cause }), ["", "sleep 60"]);
    }
  });

  test("retained bytes survive sleep and restart, but not power-on", () => {
    const last = Limit.RTC_BYTES - 4;
    const show = { scan: expect(4, "rtc_read", last, 4, 4) + call("log", 4, 4) };
    assert.equal(wake(show), ["", "sleep 60"]);
    wake({ scan: call("rtc_write", last, 0, 4) });
    assert.equal(wake(show), ["next", "sleep 60"]);
    assert.equal(wake(show, { cause: WakeCause.RESTART }), ["next", "sleep 60"]);
    assert.equal(wake(show, { cause: WakeCause.POWER_ON }), ["", "sleep 60"]);
  });

  test("bad arguments are refused", () => {
    wake({ scan: "unreachable" });
    const scan = [
      expect(Status.INVALID, "rtc_write", Limit.RTC_BYTES - 3, 0, 4),
      expect(Status.INVALID, "rtc_read", -1, 0, 1),
      expect(Status.INVALID, "rtc_read", 0x7fffffff, 0, 1),
      expect(Status.INVALID, "sleep_for", 0),
      expect(Status.INVALID, "deadline", -1),
      expect(Status.TOO_BIG, "fault_take", 0, 4),
      SAY_FAULT,
    ].join(" ");
    assert.equal(wake({ scan }), ["scan: unreachable executed", "sleep 60"]);
  });
}

test.run();
