import { parentPort, receiveMessageOnPort, workerData, type MessagePort } from "node:worker_threads";
import { InputError } from "../../protocol/input-error.ts";
import type { Engine, EngineName } from "../engines/engine.ts";
import { findModule } from "../engines/modules.ts";
import { createV8Engine } from "../engines/v8.ts";
import { createWasm3Engine } from "../engines/wasm3.ts";
import { Board } from "./board.ts";
import type { Bridge, Ending, Job, WorkerMessage } from "./job.ts";
import { Control } from "./memory.ts";

// Host calls block, so devices run on this thread while the main thread serves their sockets.

const CREATE_ENGINE = { v8: createV8Engine, wasm3: createWasm3Engine };
const engines: Partial<Record<EngineName, Engine>> = {};
const answers = workerData as MessagePort;
const post = (message: WorkerMessage): void => parentPort?.postMessage(message);

function createBridge(control: Int32Array): Bridge {
  return {
    tell: (name, ...args) => post({ name, args, answer: false }),
    ask(name, ...args) {
      Atomics.store(control, Control.BLOCKED, 1);
      post({ name, args, answer: true });
      while (Atomics.load(control, Control.BLOCKED)) Atomics.wait(control, Control.BLOCKED, 1);
      return receiveMessageOnPort(answers)?.message;
    },
  };
}

function run(job: Job): Ending {
  const engine = (engines[job.engine] ??= CREATE_ENGINE[job.engine]());
  return new Board(job, createBridge(job.memory.control), (name, host, spend) => {
    const module = findModule(name, job.modules);
    return module ? engine.run(module, host, spend) : { fault: "handover to an unknown module" };
  }).run();
}

parentPort?.on("message", (job: Job) => {
  try {
    post({ done: run(job) });
  } catch (error) {
    post({ failed: error as Error, inputError: error instanceof InputError });
  }
});
