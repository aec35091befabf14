import {
  HOST_CALLS,
  IMPORT_MODULE,
  type Host,
  type HostCall,
  type HostCallName,
} from "../../protocol/host-calls.ts";
import type { Engine, Module, RunResult, Spend } from "./engine.ts";
import { ReusableInstance } from "./reusable.ts";
import { WorkAccount } from "./work.ts";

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

class V8Engine implements Engine {
  private readonly instances = new WeakMap<Module, ReusableInstance>();
  private host!: Host;
  private account!: WorkAccount;
  private instance?: ReusableInstance;
  private memory!: ArrayBufferLike;
  /** How much of the running module's memory the chip would give it. */
  private memoryBytes = 0;
  private hostError?: unknown;

  run(module: Module, host: Host, spend?: Spend): RunResult {
    this.host = host;
    this.hostError = undefined;
    this.account = new WorkAccount(module, spend);
    const result = this.execute(module);
    this.account.settle(this.instance?.work ?? 0);
    return result;
  }

  private execute(module: Module): RunResult {
    this.instance = undefined;
    try {
      const { exports, memory } = (this.instance = this.freshInstance(module));
      if (typeof exports.run !== "function") return { fault: "function lookup failed" };
      this.memory = memory.buffer;
      this.memoryBytes = module.memoryBytes;
      exports.run();
      // V8 cannot trap inside a page, so stray writes are looked for afterwards.
      const beyond = memory.subarray(module.memoryBytes);
      return ZEROS.subarray(0, beyond.length).equals(beyond) ? {} : { fault: OUT_OF_BOUNDS };
    } catch (error) {
      if (error === this.hostError || !(error instanceof Error)) throw error;
      return { fault: TRAPS.find(([pattern]) => pattern.test(error.message))?.[1] ?? error.message };
    }
  }

  private freshInstance(module: Module): ReusableInstance {
    let instance = this.instances.get(module);
    if (!instance) {
      const calls = (Object.keys(HOST_CALLS) as HostCallName[]).map((name) => [name, this.bind(name)]);
      instance = new ReusableInstance(module.bytes, { [IMPORT_MODULE]: Object.fromEntries(calls) });
      this.instances.set(module, instance);
    }
    instance.reset();
    return instance;
  }

  private bind(name: HostCallName): (...raw: number[]) => number {
    const { params }: HostCall = HOST_CALLS[name];
    const kinds = params.map(([, kind]) => kind);
    return (...raw) => {
      const args: unknown[] = [];
      let next = 0;
      for (const kind of kinds) {
        args.push(kind === "int" ? raw[next++] : this.range(raw[next++]! >>> 0, raw[next++]! >>> 0));
      }
      try {
        this.account.settle(this.instance!.work);
        return Reflect.apply(this.host[name], this.host, args) as number;
      } catch (error) {
        throw (this.hostError = error);
      }
    };
  }

  private range(start: number, size: number): Uint8Array {
    if (start + size > this.memoryBytes) throw new Error("bad pointer in a host call");
    return new Uint8Array(this.memory, start, size);
  }
}

/** Runs modules under Node's own WebAssembly, which is quick and needs no compiler to be installed. */
export function createV8Engine(): Engine {
  return new V8Engine();
}
