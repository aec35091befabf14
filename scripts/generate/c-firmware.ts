import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { builtModules } from "../../host-sim/engines/modules.ts";
import { messageOf } from "../../protocol/input-error.ts";
import { packagePath } from "../../protocol/paths.ts";
import * as modules from "../build/modules.ts";
import * as pages from "../build/pages.ts";
import { writeOutput } from "../files.ts";
import { wasm3Sources } from "../wasm3.ts";
import { generateBindings } from "./c-bindings.ts";
import { embeddedSource } from "./c-embedded.ts";

/** Run by `idf.py build`: puts all that the firmware needs besides its own sources in firmware/generated/. */
try {
  const wasm3 = wasm3Sources();
  for (const file of readdirSync(wasm3).filter((name) => /\.[ch]$/.test(name))) {
    writeOutput(`firmware/generated/wasm3/${file}`, readFileSync(join(wasm3, file)));
  }
  generateBindings();
  await modules.build([]);
  await pages.build();
  const page = readFileSync(packagePath("dist/web/device.html.gz"));
  writeOutput("firmware/generated/embedded.c", embeddedSource(builtModules(), page));
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}
