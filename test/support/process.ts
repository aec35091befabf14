import { spawn, type ChildProcess, type SpawnOptions } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { packagePath } from "../../protocol/paths.ts";

const children = new Set<ChildProcess>();
const folders: string[] = [];
process.on("exit", () => {
  for (const child of children) child.kill("SIGKILL");
  for (const folder of folders) rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
});
process.once("SIGTERM", () => process.exit(143));

/** A new folder that is removed when this process ends. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "locator-"));
  folders.push(folder);
  return folder;
}

/** Below the range that the system hands out, so that no other test's connection takes it before it is used. */
export async function freePort(): Promise<number> {
  return until("a free port", async () => {
    const port = randomInt(11_000, 32_000);
    const server = createServer().listen(port, "127.0.0.1");
    await once(server, "listening");
    await new Promise((resolve) => server.close(resolve));
    return port;
  });
}

/** Polls until `check` gives something truthy, and returns that. A throw counts as "not yet". */
export async function until<T>(
  what: string,
  check: () => T | Promise<T>,
  timeoutMs = 60_000,
): Promise<NonNullable<T>> {
  const end = Date.now() + timeoutMs;
  for (let cause: unknown; ; await delay(25)) {
    try {
      const value = await check();
      if (value) return value;
    } catch (error) {
      cause = error;
    }
    if (Date.now() > end) throw new Error(`Gave up waiting for ${what}`, { cause });
  }
}

export async function untilListening(port: number): Promise<void> {
  await until(`port ${port}`, async () => {
    const socket = connect(port, "127.0.0.1");
    await once(socket, "connect");
    return socket.destroy();
  });
}

export interface Running {
  child: ChildProcess;
  stdout: string;
  stderr: string;
  /** Its exit code, or null after a signal. */
  exited: Promise<number | null>;
  stop(signal?: NodeJS.Signals): Promise<number | null>;
}

/** Starts a program that is killed, at the latest, when this process ends. */
export function start(command: string, args: string[], options: SpawnOptions = {}): Running {
  const child = spawn(command, args, { ...options, stdio: "pipe" });
  children.add(child);
  const running: Running = {
    child,
    stdout: "",
    stderr: "",
    exited: once(child, "close").then(([code]) => {
      children.delete(child);
      return code as number | null;
    }),
    stop(signal = "SIGTERM") {
      child.kill(signal);
      return running.exited;
    },
  };
  child.stdout.setEncoding("utf8").on("data", (text: string) => (running.stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text: string) => (running.stderr += text));
  return running;
}

/** Starts the built `locator` command. */
export function startLocator(args: string[], options: SpawnOptions = {}): Running {
  return start(process.execPath, [packagePath("dist/locator.js"), ...args], options);
}

export async function runLocator(
  args: string[],
  options: SpawnOptions = {},
): Promise<{ code: number | null; stdout: string; stderr: string }> {
  const running = startLocator(args, options);
  return { code: await running.exited, stdout: running.stdout, stderr: running.stderr };
}
