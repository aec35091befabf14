import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

export const LEFT_OUT = "Left out: ";

/** The path of a program on PATH, in an sbin folder or in one of `folders`. */
export function findTool(name: string, folders: string[] = []): string | undefined {
  return [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin", "/usr/local/sbin", ...folders]
    .map((folder) => join(folder, name))
    .find((path) => existsSync(path));
}

/** Whether tests that need `what` can run. If not they are named as left out, or with CI=true they fail. */
export function available(what: string, found: unknown): boolean {
  if (found) return true;
  if (process.env.CI === "true") throw new Error(`CI needs ${what}`);
  console.log(`\n${LEFT_OUT}tests that need ${what}`);
  return false;
}

export function hasTool(name: string): boolean {
  return available(name, findTool(name));
}
