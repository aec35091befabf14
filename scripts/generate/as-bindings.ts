import { BATCH_VERSION } from "../../protocol/batch.ts";
import { CONSTANTS, HOST_CALLS, IMPORT_MODULE, type HostCall } from "../../protocol/host-calls.ts";
import { AUTH_MODES, EARLIEST_TIMESTAMP } from "../../protocol/scan.ts";
import { SETTINGS } from "../../protocol/settings.ts";
import { writeOutput } from "../files.ts";

const calls: [string, HostCall][] = Object.entries(HOST_CALLS);
const camel = (name: string): string => name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());

function write(name: string, parts: string[]): void {
  writeOutput(
    `as-src/generated/${name}.ts`,
    `// Generated from protocol/. Do not edit.\n${parts.join("\n")}\n`,
  );
}

function enumeration(name: string, values: Record<string, number>): string {
  const members = Object.entries(values).map(([key, value]) => `  ${key} = ${value},\n`);
  return `export const enum ${name} {\n${members.join("")}}`;
}

function rawImport([name, { params }]: [string, HostCall]): string {
  const list = params.map(([param, kind]) =>
    kind === "int" ? `${param}: i32` : `${param}: usize, ${param}_size: i32`,
  );
  return `export declare function ${name}(${list.join(", ")}): i32;`;
}

/** The same call over `Bytes`. An `out` takes the length of what the host wrote. */
function wrapper([name, { params, doc }]: [string, HostCall]): string {
  const list = params.map(([param, kind]) => `${camel(param)}: ${kind === "int" ? "i32" : "Bytes"}`);
  const args = params.map(([param, kind]) => {
    const id = camel(param);
    return kind === "int" ? id : `${id}.start, ${id}.${kind === "in" ? "length" : "capacity"}`;
  });
  const call = `raw.${name}(${args.join(", ")})`;
  const out = params.find(([, kind]) => kind === "out");
  const body = out ? `${camel(out[0])}.filled(${call})` : call;
  return `/** ${doc} */\nexport function ${camel(name)}(${list.join(", ")}): i32 {\n  return ${body};\n}`;
}

function lookup(name: string, type: string, cases: [number, string][], otherwise: string): string {
  const lines = cases.map(([id, value]) => `  if (id == ${id}) return ${value};\n`);
  return `export function ${name}(id: i32): ${type} {\n${lines.join("")}  return ${otherwise};\n}`;
}

function settings(): string[] {
  const numbers: [number, string][] = [];
  const texts: [number, string][] = [];
  for (const setting of SETTINGS) {
    if (setting.type === "number" && setting.board !== undefined)
      numbers.push([setting.id, `board(${setting.board})`]);
    else if (setting.type === "text" && setting.default)
      texts.push([setting.id, JSON.stringify(setting.default)]);
    else if (Number(setting.default)) numbers.push([setting.id, String(Number(setting.default))]);
  }
  return [
    'import { board } from "./host";',
    enumeration("Setting", Object.fromEntries(SETTINGS.map(({ key, id }) => [key.toUpperCase(), id]))),
    lookup("defaultNumber", "i32", numbers, "0"),
    lookup("defaultText", "string", texts, '""'),
  ];
}

export function generate(): void {
  write(IMPORT_MODULE, calls.map(rawImport));
  write("host", [
    'import { Bytes } from "../base/bytes";',
    `import * as raw from "./${IMPORT_MODULE}";`,
    ...calls.map(wrapper),
  ]);
  write("constants", [
    ...Object.entries(CONSTANTS).map(([name, values]) => enumeration(name, values)),
    `export const EARLIEST_TIMESTAMP: u32 = ${EARLIEST_TIMESTAMP};`,
    `export const BATCH_VERSION: u32 = ${BATCH_VERSION};`,
    lookup(
      "authName",
      "string",
      AUTH_MODES.map((mode, code) => [code, JSON.stringify(mode)]),
      '"UNKNOWN"',
    ),
  ]);
  write("settings", settings());
}
