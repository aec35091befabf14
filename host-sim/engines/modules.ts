import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { ModuleInfo } from "../../protocol/host-calls.ts";
import { InputError } from "../../protocol/input-error.ts";
import { packagePath } from "../../protocol/paths.ts";
import type { Module } from "./engine.ts";

const folders = new Map<string, Module[]>();

/** The modules of a folder; by default, those that the firmware embeds. */
export function builtModules(folder = packagePath("dist/wasm")): Module[] {
  const list = join(folder, "modules.json");
  if (!existsSync(list)) throw new InputError(`${list} is missing; run \`npm run build\``);
  const rows = JSON.parse(readFileSync(list, "utf8")) as ModuleInfo[];
  return rows.map((row) => ({ ...row, bytes: readFileSync(join(folder, `${row.name}.wasm`)) }));
}

/** A module from `folder`, or else one of those that the firmware embeds. */
export function findModule(name: string, folder?: string): Module | undefined {
  const place = folder ?? packagePath("dist/wasm");
  const modules = folders.get(place) ?? builtModules(place);
  folders.set(place, modules);
  return modules.find((module) => module.name === name) ?? (folder ? findModule(name) : undefined);
}
