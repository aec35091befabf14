import { spawn } from "node:child_process";
import { availableParallelism } from "node:os";
import { stripVTControlCharacters } from "node:util";
import { packagePath } from "../protocol/paths.ts";
import { listFiles } from "./files.ts";
import { LEFT_OUT } from "../test/support/tools.ts";

/** Runs each uvu file in a process of its own. Arguments choose the files whose paths contain one of them. */
const ROOMS = ["cli", "as-src", "companion", "web-ui", "firmware", "host-sim", "protocol"];
const FILE_TIMEOUT_MS = 6 * 60_000;
const EXIT_TIMEOUT_MS = 30_000;

const filters = process.argv.slice(2);
const queue = ROOMS.flatMap((room) => listFiles(`${room}/test`, /\.test\.tsx?$/)).filter(
  (file) => filters.length === 0 || filters.some((filter) => file.includes(filter)),
);
const totals = { passed: 0, failed: 0 };
const leftOut: string[] = [];

function run(file: string): Promise<{ code: number | null; output: string }> {
  const child = spawn(process.execPath, ["--import", "tsx", file], {
    cwd: packagePath(""),
    stdio: ["ignore", "pipe", "pipe"],
    timeout: FILE_TIMEOUT_MS,
  });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text: Buffer) => (output += text));
  // uvu's last line. A failed test may have left a server open, which would hold the file to its time-out.
  child.stdout.on("data", (text: Buffer) => {
    if (text.includes("  Duration:")) setTimeout(() => child.kill(), EXIT_TIMEOUT_MS).unref();
  });
  return new Promise((resolve) => {
    // A server that a failed test left behind may hold the pipes open.
    child.on("exit", () =>
      setTimeout(() => [child.stdout, child.stderr].forEach((s) => s.destroy()), 2000).unref(),
    );
    child.on("close", (code) => resolve({ code, output: stripVTControlCharacters(output) }));
  });
}

async function work(): Promise<void> {
  for (let file = queue.shift(); file; file = queue.shift()) {
    const started = Date.now();
    const { code, output } = await run(file);
    const count = (label: string): number =>
      Number(new RegExp(`^ +${label}: +(\\d+)`, "m").exec(output)?.[1] ?? 0);
    const notes = new Set(output.split("\n").filter((line) => line.startsWith(LEFT_OUT)));
    const passed = count("Passed");
    const broken = code !== 0 || (count("Total") === 0 && notes.size === 0);
    const failed = Math.max(count("Total") - passed, broken ? 1 : 0);
    totals.passed += passed;
    totals.failed += failed;
    for (const note of notes) leftOut.push(`${note} (${file})`);
    console.log(
      `${failed ? "FAIL" : "ok  "} ${file}: ${passed} in ${((Date.now() - started) / 1000).toFixed(1)} s`,
    );
    if (failed) console.log(output, code === null ? "The file was stopped or ran out of time." : "");
  }
}

if (queue.length === 0) {
  console.error(`No test file matches ${filters.join(", ")}.`);
  process.exit(2);
}
// One more than the cores, because many tests wait on servers.
await Promise.all(Array.from({ length: Math.min(availableParallelism() + 1, 8) }, work));
for (const note of leftOut) console.log(note);
console.log(`${totals.passed} passed, ${totals.failed} failed`);
process.exitCode = totals.failed ? 1 : 0;
