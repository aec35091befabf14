import { HOST_CALLS, type Host, type HostCall, type HostCallName } from "../../protocol/host-calls.ts";
import type { Engine, Module, RunResult, Spend } from "./engine.ts";
import { loadWasm3, Wasm3Instance, type Imports } from "./wasm3-instance.ts";
import { isValid, WorkAccount, workOf } from "./work.ts";

const OUT_OF_MEMORY = new Error("out of memory");

const tables = new WeakMap<Module, Uint8Array>();

/** The charge at each offset in the module, as firmware/sim/measured.c takes them. */
function chargeTable(module: Module): Uint8Array {
  if (!tables.has(module)) {
    const table = new Uint32Array(module.bytes.length);
    for (const { start, compiling, charges } of isValid(module) ? workOf(module.bytes) : []) {
      table[start] = compiling;
      for (const { at, cost } of charges) table[at] = cost;
    }
    tables.set(module, new Uint8Array(table.buffer));
  }
  return tables.get(module)!;
}

class Wasm3Engine implements Engine {
  #instance?: Wasm3Instance;
  #host!: Host;
  #account!: WorkAccount;

  run(module: Module, host: Host, spend?: Spend): RunResult {
    this.#host = host;
    this.#account = new WorkAccount(module, spend);
    const instance = (this.#instance ??= new Wasm3Instance(this.#imports()));
    const { exports } = instance;
    let fault: string | undefined;
    try {
      const [wasm, charges] = [instance.copyIn(module.bytes), instance.copyIn(chargeTable(module))];
      const cause = exports.run(wasm, module.bytes.length, module.memoryBytes, charges);
      if (cause) fault = instance.text(cause);
    } catch (error) {
      // A throw unwinds the C code without freeing anything.
      this.#instance = undefined;
      if (error !== OUT_OF_MEMORY) throw error;
      fault = OUT_OF_MEMORY.message;
    }
    this.#account.settle(exports.work());
    return { fault, peakHeapBytes: exports.peak_heap(), peakFrames: exports.peak_frames() };
  }

  #imports(): Imports {
    const imports: Imports = {
      platform_out_of_memory() {
        throw OUT_OF_MEMORY;
      },
    };
    for (const [name, { params }] of Object.entries(HOST_CALLS) as [HostCallName, HostCall][]) {
      imports[`host_${name}`] = (...args) => {
        const values = params.map(([, kind], index) =>
          kind === "int" ? args[index] : this.#range(args[index]!),
        );
        this.#account.settle(this.#instance!.exports.work());
        return Reflect.apply(this.#host[name], this.#host, values) as number;
      };
    }
    return imports;
  }

  /** C passes a `host_in` or `host_out` as the address of its pointer and size. */
  #range(address: number): Uint8Array {
    const instance = this.#instance!;
    return instance.view(instance.word(address, 0), instance.word(address, 1));
  }
}

/** Runs modules as the chip does: under wasm3, through the firmware's own C binding. */
export function createWasm3Engine(): Engine {
  loadWasm3();
  return new Wasm3Engine();
}
