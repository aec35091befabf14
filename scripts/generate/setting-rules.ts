import { NO_WAIT_WARNING, SETTINGS, type Setting } from "../../protocol/settings.ts";
import { writeOutput } from "../files.ts";

const LAST_ID = Math.max(...SETTINGS.map(({ id }) => id));

function write(name: string, parts: string[]): void {
  const lines = ["// Generated from protocol/settings.ts. Do not edit.", ...parts, ""];
  writeOutput(`as-src/generated/${name}.ts`, lines.join("\n"));
}

function formOf(setting: Setting): string {
  return (setting.type === "text" ? setting.form : setting.type).toUpperCase().replace("-", "_");
}

function mostOf(setting: Setting): number {
  if (setting.type === "text") return setting.maxBytes;
  return setting.type === "number" ? setting.max : 0;
}

/** A function from a setting's id to one column of the table. The data is static and needs no allocator. */
function column(name: string, type: "i32" | "string", cell: (setting: Setting) => string | number): string {
  const cells = SETTINGS.map(cell);
  const byId = Array.from({ length: LAST_ID + 1 }, (_, id) => {
    const value = cells[SETTINGS.findIndex((setting) => setting.id === id)];
    return type === "string" ? JSON.stringify(value ?? "") : (value ?? 0);
  });
  return `const ${name}Column: StaticArray<${type}> = [${byId.join(", ")}];
export function ${name}(id: i32): ${type} {\n  return unchecked(${name}Column[id]);\n}`;
}

/** What `POST /api/settings` checks. A retired id has an empty key. */
export function generate(): void {
  const parts = [
    `export const enum Form { ${[...new Set(SETTINGS.map(formOf))].join(", ")} }`,
    `export const LAST_SETTING = ${LAST_ID};`,
    column("keyOf", "string", (setting) => setting.key),
    column("setFlagOf", "string", (setting) => (setting.type === "text" && setting.setFlag) || ""),
    column("formOf", "i32", (setting) => `Form.${formOf(setting)}`),
    column("leastOf", "i32", (setting) => (setting.type === "number" ? setting.min : 0)),
    column("mostOf", "i32", mostOf),
    column("emptyKeeps", "i32", (setting) => Number("emptyKeeps" in setting)),
  ];
  write("setting-rules", parts);
  // Apart, because importing the rules costs a module their data.
  const texts = SETTINGS.filter(({ type }) => type === "text");
  const sizes = texts.map((setting) => `${setting.key.toUpperCase()} = ${mostOf(setting)}`);
  write("setting-limits", [
    `export const enum MaxBytes { ${sizes.join(", ")}, LONGEST = ${Math.max(...texts.map(mostOf))} }`,
    `export function noWaitWarning(): string {\n  return ${JSON.stringify(NO_WAIT_WARNING)};\n}`,
  ]);
}
