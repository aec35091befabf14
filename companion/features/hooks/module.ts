import { basename } from "node:path";
import { Worker } from "node:worker_threads";
import { messageOf } from "../../../protocol/input-error.ts";
import { packagePath } from "../../../protocol/paths.ts";
import { shielded } from "../../core/base/log.ts";
import { pause } from "../../core/base/pause.ts";
import type { Companion } from "../../core/feature.ts";
import type { Call, Report } from "./hook.worker.ts";
import type { Hook } from "./outbox.ts";

const MAX_HEAP_MB = 128;
/** Starting a thread takes CPU time that ingest needs, so a module that keeps dying waits between lives. */
const RESTART_MS = 1000;
const MIN_START_MS = 30_000;
const STOP_MS = 2000;

/** One life of the module. */
class Thread {
  /** Why it ended. */
  death: string | undefined;
  private readonly worker: Worker;
  private settle: ((error?: string) => void) | undefined;

  constructor(file: string, { log, broker }: Companion) {
    const resourceLimits = { maxOldGenerationSizeMb: MAX_HEAP_MB };
    this.worker = new Worker(packagePath("dist/hook.worker.js"), {
      workerData: file,
      resourceLimits,
      execArgv: [],
    });
    this.worker.on("error", (error) => {
      log.warn(`the hook ${basename(file)} crashed: ${messageOf(error)}`);
      this.end("it crashed");
    });
    this.worker.on("exit", (code) => this.end(`it exited with code ${code}`));
    this.worker.on("message", (report: Report) => {
      if (report.kind === "done") this.settle?.(report.error);
      else if (report.kind === "log") log.info(`${basename(file)}: ${report.text}`);
      else
        void shielded(log, "a hook's publish", () =>
          broker.publish(report.topic, report.payload, { retain: report.retain }),
        );
    });
  }

  get busy(): boolean {
    return this.settle !== undefined;
  }

  async call(call: Call, timeoutMs: number): Promise<void> {
    const timer = setTimeout(() => this.end(`it took over ${timeoutMs / 1000} s`), timeoutMs);
    this.worker.postMessage(call);
    const error = this.death ?? (await new Promise<string | undefined>((resolve) => (this.settle = resolve)));
    this.settle = undefined;
    clearTimeout(timer);
    if (error !== undefined) throw new Error(error);
  }

  end(reason: string): void {
    this.death ??= reason;
    this.settle?.(this.death);
    void this.worker.terminate();
  }
}

/** A JavaScript module as a hook. It starts now, and again at the next event after it has died. */
export function moduleHook(file: string, timeoutSeconds: number, companion: Companion): Hook {
  const timeoutMs = timeoutSeconds * 1000;
  let thread: Thread;

  async function begin(): Promise<void> {
    const fresh = (thread = new Thread(file, companion));
    await fresh.call({ name: "start" }, Math.max(timeoutMs, MIN_START_MS)).catch((error: unknown) => {
      fresh.end(`it did not start: ${messageOf(error)}`);
    });
  }
  const first = begin().then(() => {
    if (thread.death) companion.log.error(`the hook ${file} is not running: ${thread.death}`);
  });

  return {
    name: basename(file),
    async deliver(json, signal) {
      await first;
      if (thread.death) await pause(RESTART_MS, signal);
      if (thread.death && !signal.aborted) await begin();
      await thread.call({ name: "onEvent", json }, timeoutMs);
    },
    async close() {
      if (!thread.busy) await thread.call({ name: "stop" }, STOP_MS).catch(() => undefined);
      thread.end("the companion is stopping");
    },
  };
}
