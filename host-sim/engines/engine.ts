import type { Host, ModuleInfo } from "../../protocol/host-calls.ts";

export const ENGINE_NAMES = ["v8", "wasm3"] as const;
export type EngineName = (typeof ENGINE_NAMES)[number];

/** The same object is passed for every run of a module, so an engine can key a cache on it. */
export interface Module extends ModuleInfo {
  bytes: Uint8Array;
}

export interface RunResult {
  /** Why the module stopped early, without its name: a trap, a bad pointer or an exhausted heap. */
  fault?: string;
  /** Under wasm3: the most that the interpreter had allocated, linear memory included. */
  peakHeapBytes?: number;
  /** Under wasm3: the deepest nesting of interpreter frames. */
  peakFrames?: number;
}

/** Told how many more instructions the chip would have spent, before each host call and at the end of a run. */
export type Spend = (instructions: number) => void;

export interface Engine {
  /**
   * Runs the module's `run()` in fresh memory.
   *
   * A host call or `spend` may throw, to end the wake at a deadline or a power cut. The engine then stops the module,
   * makes no further host call, throws the same value, and stays usable. A loop without host calls is not
   * the engine's concern: the simulator ends it from another thread.
   */
  run(module: Module, host: Host, spend?: Spend): RunResult;
}
