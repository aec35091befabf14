import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { packagePath } from "../protocol/paths.ts";

/** The files below a folder of the package whose paths match, relative to the package and sorted. */
export function listFiles(folder: string, pattern: RegExp): string[] {
  if (!existsSync(packagePath(folder))) return [];
  return readdirSync(packagePath(folder), { recursive: true, encoding: "utf8" })
    .map((file) => join(folder, file).replaceAll("\\", "/"))
    .filter((file) => pattern.test(file))
    .sort();
}

/** Writes build output whole or not at all, and leaves an unchanged file alone so that ninja skips it. */
export function writeOutput(relative: string, content: string | Uint8Array, mode = 0o644): void {
  const path = packagePath(relative);
  if (existsSync(path) && readFileSync(path).equals(Buffer.from(content))) return;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.${process.pid}`, content, { mode });
  renameSync(`${path}.${process.pid}`, path);
}
