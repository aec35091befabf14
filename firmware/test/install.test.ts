import { execFileSync } from "node:child_process";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { packagePath } from "../../protocol/paths.ts";
import { scratchFolder } from "../../test/support/process.ts";

/** Runs the installer in a fresh clone, once for each list of flags, and returns what npm was asked. */
function installs(...runs) {
  const clone = scratchFolder();
  const [script, asked] = [join(clone, "scripts/install.mjs"), join(clone, "asked")];
  cpSync(packagePath("scripts/install.mjs"), script);
  const npm = `#!/bin/sh\necho "$*" >> asked\nmkdir -p node_modules/tsx node_modules/better-sqlite3\n`;
  writeFileSync(join(clone, "npm"), npm, { mode: 0o755 });
  const env = { PATH: clone + delimiter + process.env.PATH };
  for (const flags of runs) execFileSync(process.execPath, [script, ...flags], { env });
  const lines = readFileSync(asked, "utf8").trimEnd().split("\n");
  return lines.map((line) => (line.includes("--ignore-scripts") ? "without scripts" : "whole"));
}

const FIRMWARE = /install\.mjs (--\S+)/
  .exec(readFileSync(packagePath("firmware/main/CMakeLists.txt"), "utf8"))
  .slice(1);

test("the firmware's build compiles no SQLite, and leaves that to the next npm script", () => {
  assert.equal(installs(FIRMWARE, FIRMWARE), ["without scripts"]);
  assert.equal(installs(FIRMWARE, [], FIRMWARE, []), ["without scripts", "whole"]);
});

test.run();
