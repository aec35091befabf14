import { findSection, Reader, Section } from "../../host-sim/engines/binary.ts";
import { counterName, metered } from "../../host-sim/engines/metered.ts";
import { HOST_CALLS, IMPORT_MODULE, type HostCall } from "../../protocol/host-calls.ts";
import { compileModule } from "../../scripts/build/assemblyscript.ts";
import type { ModuleRun } from "./record.ts";

const FUNCTION_NAMES = 1;

/** The names of the functions that a module defines. */
function functionNames(named: Uint8Array): string[] {
  const [section] = WebAssembly.Module.customSections(new WebAssembly.Module(named as BufferSource), "name");
  const reader = new Reader(new Uint8Array(section!));
  while (reader.byte() !== FUNCTION_NAMES) reader.at = reader.number() + reader.at;
  reader.number();
  const imports = findSection(named, Section.IMPORT).count;
  const names: string[] = [];
  for (let left = reader.number(); left > 0; left--) {
    const [index, length] = [reader.number(), reader.number()];
    const name = Buffer.from(reader.bytes.subarray(reader.at, (reader.at += length))).toString();
    if (index >= imports) names[index - imports] = name;
  }
  return names;
}

/** Replays a run, and gives the simulator's estimate for each function's own code, most first. */
export async function profile({ module, calls }: ModuleRun): Promise<[name: string, instructions: number][]> {
  let next = 0;
  const imports = Object.entries<HostCall>(HOST_CALLS).map(([name, { params }]) => {
    const slots = params.flatMap(([, kind]) => (kind === "int" ? [kind] : [kind, "size"]));
    const replay = (...args: number[]): number => {
      const { result, filled } = calls[next++]!;
      new Uint8Array((exports.memory as WebAssembly.Memory).buffer).set(filled, args[slots.indexOf("out")]);
      return result;
    };
    return [name, replay];
  });
  const code = new WebAssembly.Module(metered(module.bytes, true) as BufferSource);
  const { exports } = new WebAssembly.Instance(code, { [IMPORT_MODULE]: Object.fromEntries(imports) });
  (exports.run as () => void)();
  const names = functionNames((await compileModule(`as-src/modules/${module.name}.ts`)).named);
  return names
    .map((name, index): [string, number] => [
      name,
      (exports[counterName(index)] as WebAssembly.Global).value as number,
    ])
    .sort((a, b) => b[1] - a[1]);
}
