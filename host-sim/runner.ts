import { MessageChannel, Worker, type MessagePort } from "node:worker_threads";
import { InputError } from "../protocol/input-error.ts";
import { packagePath } from "../protocol/paths.ts";
import type { Ending, Job, Outside, WorkerMessage } from "./board/job.ts";
import { Control, type Memory } from "./board/memory.ts";

/** More work than the chip gets through before its deadline, under either engine. */
const HANG_CPU_MS = 2000;
const WATCH_EVERY_MS = 200;

interface Thread {
  worker: Worker;
  answers: MessagePort;
}

/** Threads keep their compiled modules and serve any device, which makes a short run cheap. */
const idle: Thread[] = [];

function startThread(): Thread {
  const { port1, port2 } = new MessageChannel();
  const options = { workerData: port2, transferList: [port2], execArgv: [] };
  return { worker: new Worker(packagePath("dist/board.worker.js"), options), answers: port1 };
}

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Notices a module that computes without host calls. It counts CPU time, so a busy machine is no hang. */
function watch({ control, running }: Memory, onHang: () => void): NodeJS.Timeout {
  let calls = control[Control.HOST_CALLS];
  let lastCpuMs = cpuMs();
  let quietMs = 0;
  return setInterval(() => {
    const quiet = running[0] && !control[Control.BLOCKED] && control[Control.HOST_CALLS] === calls;
    quietMs = quiet ? quietMs + Math.min(cpuMs() - lastCpuMs, WATCH_EVERY_MS) : 0;
    calls = control[Control.HOST_CALLS];
    lastCpuMs = cpuMs();
    if (quietMs >= HANG_CPU_MS) onHang();
  }, WATCH_EVERY_MS);
}

function attempt({ worker, answers }: Thread, job: Job, outside: Outside): Promise<Ending | "hung"> {
  const { control } = job.memory;
  let watchdog: NodeJS.Timeout | undefined;
  return new Promise<Ending | "hung">((resolve, reject) => {
    async function handle(message: WorkerMessage): Promise<void> {
      if ("done" in message) return resolve(message.done);
      if ("failed" in message)
        throw message.inputError ? new InputError(message.failed.message) : message.failed;
      const result: unknown = Reflect.apply(outside[message.name], outside, message.args);
      if (!message.answer) return;
      answers.postMessage(await result);
      Atomics.store(control, Control.BLOCKED, 0);
      Atomics.notify(control, Control.BLOCKED);
    }
    watchdog = watch(job.memory, () => resolve("hung"));
    worker.on("message", (message: WorkerMessage) => void handle(message).catch(reject)).on("error", reject);
    worker.postMessage(job);
  }).finally(() => {
    clearInterval(watchdog);
    worker.removeAllListeners("message").removeAllListeners("error");
  });
}

/** Runs a job on a worker thread, while this thread plays the outside. */
export async function runJob(job: Job, outside: Outside): Promise<Ending> {
  for (let hung = false; ; hung = true) {
    const thread = idle.pop() ?? startThread();
    thread.worker.ref();
    const end = await attempt(thread, { ...job, hung }, outside).catch(async (error: unknown) => {
      await thread.worker.terminate();
      throw error;
    });
    if (end !== "hung") {
      thread.worker.unref();
      idle.push(thread);
      return end;
    }
    await thread.worker.terminate();
  }
}
