import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

/**
 * A path inside the installed package. Node only.
 * This file and the bundles in `dist/` both sit one folder below the root.
 */
export function packagePath(relative: string): string {
  return fileURLToPath(new URL(`../${relative}`, import.meta.url));
}

export function manifest(): { name: string; version: string } {
  return JSON.parse(readFileSync(packagePath("package.json"), "utf8")) as { name: string; version: string };
}
