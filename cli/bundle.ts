/** The built program is one script with its packages inside. Compiling that would be most of a start. */
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { Script } from "node:vm";
import { packagePath } from "../protocol/paths.ts";

export const BUNDLE = "dist/program.cjs";
/** What V8 made of the bundle during the build. Any other Node compiles it itself. */
export const COMPILED = `dist/program.${process.version}-${process.platform}-${process.arch}.cache`;

export function loadBundle(): { script: Script; program: typeof import("./program.ts") } {
  const [filename, compiled] = [packagePath(BUNDLE), packagePath(COMPILED)];
  const cachedData = existsSync(compiled) ? readFileSync(compiled) : undefined;
  const source = `(function (module, require, bundleUrl) {${readFileSync(filename, "utf8")}\n})`;
  const script = new Script(source, { filename, cachedData });
  const module = { exports: undefined as never };
  script.runInThisContext()(module, createRequire(filename), pathToFileURL(filename).href);
  return { script, program: module.exports };
}
