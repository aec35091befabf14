import { existsSync, readFileSync } from "node:fs";
import { InputError } from "../../protocol/input-error.ts";
import { packagePath } from "../../protocol/paths.ts";

export const WASM3_ENGINE_FILE = packagePath("dist/wasm3-engine.wasm");

/** `run` and `inspect` return the address of a fault's text, or 0. See firmware/sim/measured.c. */
interface Exports {
  memory: WebAssembly.Memory;
  _initialize(): void;
  reserve(size: number): number;
  run(wasm: number, size: number, memoryBytes: number, charges: number): number;
  inspect(wasm: number, size: number, memoryBytes: number): number;
  work(): number;
  peak_heap(): number;
  peak_frames(): number;
  value_stack_bytes(): number;
}

export type Imports = Record<string, (...args: number[]) => number | void>;

let compiled: WebAssembly.Module | undefined;

export function loadWasm3(): WebAssembly.Module {
  if (!compiled && !existsSync(WASM3_ENGINE_FILE)) {
    throw new InputError(
      "The wasm3 engine was not built. `npm run build` says which tool it lacks; the v8 engine needs none.",
    );
  }
  return (compiled ??= new WebAssembly.Module(readFileSync(WASM3_ENGINE_FILE)));
}

/** The firmware's C engine, built for wasm32, with a memory of its own. */
export class Wasm3Instance {
  readonly exports: Exports;
  readonly #copies = new WeakMap<Uint8Array, number>();
  #words = new Uint32Array();

  /** Running and inspecting use different imports, so each supplies only its own. */
  constructor(imports: Imports) {
    const env: Imports = {};
    for (const { name } of WebAssembly.Module.imports(loadWasm3())) {
      env[name] =
        imports[name] ??
        (() => {
          throw new Error(`The wasm3 engine called ${name}, which is not supplied`);
        });
    }
    this.exports = new WebAssembly.Instance(loadWasm3(), { env }).exports as unknown as Exports;
    this.exports._initialize();
  }

  /** The address of a copy that lasts, as a module in the chip's flash does. */
  copyIn(bytes: Uint8Array): number {
    let address = this.#copies.get(bytes);
    if (address === undefined) {
      address = this.exports.reserve(bytes.length);
      this.view(address, bytes.length).set(bytes);
      this.#copies.set(bytes, address);
    }
    return address;
  }

  view(address: number, size: number): Uint8Array {
    return new Uint8Array(this.#currentWords().buffer, address, size);
  }

  word(address: number, index = 0): number {
    return this.#currentWords()[address / 4 + index]!;
  }

  text(address: number): string {
    const bytes = Buffer.from(this.exports.memory.buffer, address);
    return bytes.toString("utf8", 0, bytes.indexOf(0));
  }

  /** Growing the memory empties every view of it. */
  #currentWords(): Uint32Array<ArrayBuffer> {
    if (this.#words.length === 0) this.#words = new Uint32Array(this.exports.memory.buffer);
    return this.#words;
  }
}
