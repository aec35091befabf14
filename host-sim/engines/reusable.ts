import { findSection, globalExport, Section, withItemsAdded } from "./binary.ts";
import { counterName, metered, RUN_NUMBER } from "./metered.ts";

/** The same module with each of its globals added to its exports. Its code is untouched. */
function withGlobalsExported(bytes: Uint8Array): Uint8Array {
  const { count } = findSection(bytes, Section.GLOBAL);
  const added = Array.from({ length: count }, (_, index) => globalExport(`global ${index}`, index));
  return withItemsAdded(bytes, Section.EXPORT, added);
}

function isVariable(value: unknown): value is WebAssembly.Global {
  try {
    return value instanceof WebAssembly.Global && Reflect.set(value, "value", value.value);
  } catch {
    return false;
  }
}

/** An instance that can be put back as it started, which is many times quicker than making another. */
export class ReusableInstance {
  readonly exports: WebAssembly.Exports;
  readonly memory: Uint8Array;
  private readonly firstMemory: Uint8Array;
  private readonly firstValues: (readonly [WebAssembly.Global, unknown])[];
  private readonly counter: WebAssembly.Global;
  private runs = 0;

  constructor(bytes: Uint8Array, imports: WebAssembly.Imports) {
    // Compiling says what is wrong with a module that is not valid.
    const prepared = WebAssembly.validate(bytes as BufferSource)
      ? metered(withGlobalsExported(bytes))
      : bytes;
    const code = new WebAssembly.Module(prepared as BufferSource);
    this.exports = new WebAssembly.Instance(code, imports).exports;
    this.memory = new Uint8Array((this.exports.memory as WebAssembly.Memory).buffer);
    this.counter = this.exports[counterName(0)] as WebAssembly.Global;
    this.firstMemory = this.memory.slice();
    this.firstValues = Object.values(this.exports)
      .filter(isVariable)
      .map((global) => [global, global.value]);
  }

  reset(): void {
    this.memory.set(this.firstMemory);
    for (const [global, value] of this.firstValues) global.value = value;
    (this.exports[RUN_NUMBER] as WebAssembly.Global).value = ++this.runs;
  }

  /** The instructions that the chip would have spent on this run's code so far, the start function's included. */
  get work(): number {
    return this.counter.value as number;
  }
}
