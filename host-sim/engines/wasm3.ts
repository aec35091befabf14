import { HOST_CALLS, type Host, type HostCall, type HostCallName } from "../../protocol/host-calls.ts";
import type { Engine, Module, RunResult } from "./engine.ts";
import { loadWasm3, Wasm3Instance, type Imports } from "./wasm3-instance.ts";

const OUT_OF_MEMORY = new Error("out of memory");

class Wasm3Engine implements Engine {
  #instance?: Wasm3Instance;
  #host!: Host;

  run(module: Module, host: Host): RunResult {
    this.#host = host;
    const instance = (this.#instance ??= new Wasm3Instance(this.#imports()));
    const { exports } = instance;
    let fault: string | undefined;
    try {
      const cause = exports.run(instance.copyIn(module.bytes), module.bytes.length, module.memoryBytes);
      if (cause) fault = instance.text(cause);
    } catch (error) {
      // A throw unwinds the C code without freeing anything.
      this.#instance = undefined;
      if (error !== OUT_OF_MEMORY) throw error;
      fault = OUT_OF_MEMORY.message;
    }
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
