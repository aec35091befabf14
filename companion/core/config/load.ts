import { lstatSync, readFileSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { parseDocument } from "yaml";
import type { ZodObject } from "zod";
import { InputError, messageOf } from "../../../protocol/input-error.ts";
import { decodeText, guessing, type Stray } from "../../../protocol/text.ts";
import { checked } from "../base/checked.ts";
import { isObject, type Fields } from "../base/message.ts";
import type { Feature } from "../feature.ts";
import { refuseEmptyGuards } from "./doubts.ts";
import { fromRecorder, parseVariables, type Variables } from "./recorder-variables.ts";
import { coreSchema, type Config } from "./schema.ts";

const MAX_FILE_BYTES = 4 << 20;
const BAD = "bad configuration: ";

export interface ConfigOptions {
  data?: string;
  /** A YAML or JSON file, or one of `OTR_*` variables. By default `config.yaml` in the data folder. */
  config?: string;
  /** In the file's shape; wins over the file and over all variables. */
  settings?: object;
  /** `OTR_*` variables that win over the environment's. */
  variables?: Variables;
}

export interface LoadedConfig {
  config: Config;
  configOf<Section>(feature: Feature<Section>): Section;
  /** Top-level keys that nothing reads. */
  unknownKeys: string[];
  warnings: string[];
}

/** Later layers win, key by key. A key without a value, as in an empty YAML section, says nothing. */
export function merge(...layers: (object | undefined)[]): Fields {
  const merged = new Map<string, unknown>();
  for (const [key, value] of layers.flatMap((layer) => Object.entries(layer ?? {}))) {
    const held = merged.get(key);
    if (isObject(value)) merged.set(key, merge(isObject(held) ? held : undefined, value));
    else if (value !== undefined && value !== null) merged.set(key, value);
  }
  return Object.fromEntries(merged);
}

function readText(file: string, stray: Stray): string {
  try {
    if (statSync(file).size > MAX_FILE_BYTES) throw new Error(`it is over ${MAX_FILE_BYTES >> 20} MiB`);
    return decodeText(readFileSync(file), stray);
  } catch (error) {
    throw new InputError(`cannot read the configuration ${file}: ${messageOf(error)}`);
  }
}

function readFile(file: string, warnings: string[]): { tree?: Fields; variables?: Variables } {
  const stray = guessing(file, (text) => warnings.push(text));
  const text = readText(file, stray).replace(/\r\n?/g, "\n");
  const variables = parseVariables(text, file);
  if (variables) return { variables };
  let tree: unknown;
  try {
    const document = parseDocument(text, { logLevel: "error" });
    // A tag that means nothing here is only a warning, and `!secret name` would be the password "name".
    const [fault] = [...document.errors, ...document.warnings];
    if (fault?.code === "TAG_RESOLVE_FAILED")
      throw new Error(`put quotes around the value that starts with ! in line ${fault.linePos?.[0].line}`);
    if (fault) throw fault;
    tree = document.toJS() ?? {};
  } catch (error) {
    // The lines after the first quote the file, which may hold passwords.
    throw new InputError(`${file} is not valid YAML or JSON: ${messageOf(error).replace(/:?\n[^]*/, "")}`);
  }
  if (!isObject(tree)) throw new InputError(`${file} must hold settings as "name: value" pairs`);
  refuseEmptyGuards(tree, BAD);
  return { tree };
}

/** Also a link that leads nowhere. A data folder that cannot be used is named when the store opens. */
function isThere(file: string): boolean {
  try {
    return Boolean(lstatSync(file));
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EACCES";
  }
}

function defaultData(): string {
  return join(process.env.XDG_DATA_HOME || join(homedir(), ".local", "share"), "wifi-locator");
}

/** From weakest to strongest: the file, the environment's `OTR_*` variables, the options. */
export function loadConfig(options: ConfigOptions, features: Feature[]): LoadedConfig {
  const givenData = options.data ?? (process.env.OTR_STORAGEDIR || undefined);
  const usual = join(givenData ?? defaultData(), "config.yaml");
  const file = options.config ?? (isThere(usual) ? usual : undefined);
  const warnings: string[] = [];
  const { tree: written, variables: writtenVariables } = file === undefined ? {} : readFile(file, warnings);
  const variables = merge(writtenVariables, process.env, options.variables) as Variables;
  const translated = features.map((feature) => feature.fromRecorder?.(variables));
  const tree = merge(written, fromRecorder(variables), ...translated, options.settings);

  const core = checked(coreSchema, tree, BAD);
  const folder = resolve(file === undefined ? "." : dirname(file));
  const data = givenData === undefined ? resolve(folder, core.data ?? defaultData()) : resolve(givenData);
  const sections = new Map(features.map(({ name, config }) => [name, config && checked(config, tree, BAD)]));
  const schemas: (ZodObject | undefined)[] = [
    coreSchema,
    ...features.map((feature) => feature.config as ZodObject | undefined),
  ];
  return {
    config: { ...core, data, folder },
    configOf: <Section>(feature: Feature<Section>) => sections.get(feature.name) as Section,
    warnings,
    unknownKeys: Object.keys(written ?? {}).filter((key) => !schemas.some((schema) => schema?.shape?.[key])),
  };
}
