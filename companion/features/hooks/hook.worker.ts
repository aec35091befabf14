import { pathToFileURL } from "node:url";
import { parentPort, workerData } from "node:worker_threads";
import { messageOf } from "../../../protocol/input-error.ts";

// Runs the user's module in a thread of its own, where a crash, an exit or an endless loop ends only itself.

export type Call = { name: "start" | "stop" } | { name: "onEvent"; json: string };
export type Report =
  | { kind: "done"; error?: string }
  | { kind: "log"; text: string }
  | { kind: "publish"; topic: string; payload: string; retain: boolean };

type Exports = Partial<Record<Call["name"], (...args: unknown[]) => unknown>>;

const report = (message: Report): void => parentPort?.postMessage(message);

const context = {
  log: (text: unknown): void => report({ kind: "log", text: String(text) }),
  publish(topic: unknown, payload: unknown, { retain = false } = {}): void {
    if (typeof topic !== "string" || !/^[^#+\0$][^#+\0]{0,999}$/.test(topic))
      throw new Error("publish needs a topic without wildcards");
    const text = typeof payload === "string" ? payload : (JSON.stringify(payload) ?? "");
    report({ kind: "publish", topic, payload: text, retain: Boolean(retain) });
  },
};

async function load(): Promise<Exports> {
  const loaded = (await import(pathToFileURL(workerData as string).href)) as Exports & {
    default?: Exports | Exports["onEvent"];
  };
  // A CommonJS module's exports arrive as the default export.
  const main = typeof loaded.default === "function" ? { onEvent: loaded.default } : loaded.default;
  const all = { ...main, ...loaded };
  if (typeof all.onEvent !== "function") throw new Error("it must export a function onEvent");
  return all;
}

let exported: Promise<Exports> | undefined;

parentPort?.on("message", async (call: Call) => {
  try {
    const module = await (exported ??= load());
    await (call.name === "onEvent"
      ? module.onEvent?.(JSON.parse(call.json), context)
      : module[call.name]?.(context));
    report({ kind: "done" });
  } catch (error) {
    report({ kind: "done", error: messageOf(error) });
  }
});
