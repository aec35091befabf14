import type { Module } from "../../host-sim/engines/engine.ts";
import { C_NOTICE } from "./c-bindings.ts";

function byteArray(name: string, bytes: Uint8Array): string {
  const lines = bytes.join(",").replace(/.{100,}?,/g, "$&\n");
  return `static const uint8_t ${name}[] = {\n${lines}\n};`;
}

/** C source that holds the modules and the gzipped page. */
export function embeddedSource(modules: Module[], page: Uint8Array): string {
  const rows = modules.map(
    ({ name, memoryBytes }, index) => `  {"${name}", wasm_${index}, sizeof wasm_${index}, ${memoryBytes}},`,
  );
  return `${C_NOTICE}
#include "wake.h"

${modules.map(({ bytes }, index) => byteArray(`wasm_${index}`, bytes)).join("\n")}
${byteArray("page", page)}

const engine_module embedded_modules[] = {
${rows.join("\n")}
  {0},
};
const host_in embedded_page = {page, sizeof page};
`;
}
