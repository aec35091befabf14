import {
  HOST_CALLS,
  IMPORT_MODULE,
  type Host,
  type HostCall,
  type HostCallName,
} from "../../protocol/host-calls.ts";
import type { Engine, Module, RunResult } from "./engine.ts";

/** A fault can end up in flash, so V8's traps are given wasm3's words. */
const OUT_OF_BOUNDS = "out of bounds memory access";
const TRAPS: readonly (readonly [RegExp, string])[] = [
  [/unreachable/, "unreachable executed"],
  [/memory access out of bounds/, OUT_OF_BOUNDS],
  [/by zero/, "integer divide by zero"],
  [/unrepresentable/, "integer overflow"],
  [/call stack/, "stack overflow"],
];
const ZEROS = Buffer.alloc(0x10000);

interface Compiled {
  code: WebAssembly.Module;
  imports: WebAssembly.Imports;
}

class V8Engine implements Engine {
  private readonly compiled = new WeakMap<Module, Compiled>();
  private host!: Host;
  /** The part of the running module's memory that the chip would give it. */
  private memory = new Uint8Array();
  private hostError?: unknown;

  run(module: Module, host: Host): RunResult {
    this.host = host;
    this.hostError = undefined;
    this.memory = new Uint8Array();
    try {
      const { code, imports } = this.compile(module);
      const { exports } = new WebAssembly.Instance(code, imports);
      if (typeof exports.run !== "function") return { fault: "function lookup failed" };
      const { buffer } = exports.memory as WebAssembly.Memory;
      this.memory = new Uint8Array(buffer, 0, module.memoryBytes);
      exports.run();
      // V8 cannot trap inside a page, so stray writes are looked for afterwards.
      const beyond = new Uint8Array(buffer, module.memoryBytes);
      return ZEROS.subarray(0, beyond.length).equals(beyond) ? {} : { fault: OUT_OF_BOUNDS };
    } catch (error) {
      if (error === this.hostError || !(error instanceof Error)) throw error;
      return { fault: TRAPS.find(([pattern]) => pattern.test(error.message))?.[1] ?? error.message };
    }
  }

  private compile(module: Module): Compiled {
    let compiled = this.compiled.get(module);
    if (!compiled) {
      const calls = Object.keys(HOST_CALLS) as HostCallName[];
      compiled = {
        code: new WebAssembly.Module(module.bytes as BufferSource),
        imports: { [IMPORT_MODULE]: Object.fromEntries(calls.map((name) => [name, this.bind(name)])) },
      };
      this.compiled.set(module, compiled);
    }
    return compiled;
  }

  private bind(name: HostCallName): (...raw: number[]) => number {
    const { params }: HostCall = HOST_CALLS[name];
    return (...raw) => {
      let next = 0;
      const args = params.map(([, kind]) =>
        kind === "int" ? raw[next++] : this.range(raw[next++]! >>> 0, raw[next++]! >>> 0),
      );
      try {
        return Reflect.apply(this.host[name], this.host, args) as number;
      } catch (error) {
        throw (this.hostError = error);
      }
    };
  }

  private range(start: number, size: number): Uint8Array {
    if (start + size > this.memory.length) throw new Error("bad pointer in a host call");
    return this.memory.subarray(start, start + size);
  }
}

/** Runs modules under Node's own WebAssembly, which is quick and needs no compiler to be installed. */
export function createV8Engine(): Engine {
  return new V8Engine();
}
