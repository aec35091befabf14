import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { packagePath } from "../../protocol/paths.ts";
import { start, type Running } from "./process.ts";
import { available } from "./tools.ts";

const CACHE = process.env.XDG_CACHE_HOME || join(homedir(), ".cache");
const VENV = process.env.HOME_ASSISTANT_VENV || join(CACHE, "wifi-locator", "home-assistant");

interface Reply {
  result?: unknown;
  error?: string;
}

export interface HomeAssistant {
  running: Running;
  render(template: string): Promise<unknown>;
  setState(entity: string, state: string): Promise<unknown>;
  /** With `response`, gives what the service answers. */
  call(service: string, data?: object, response?: boolean): Promise<unknown>;
}

export function hasHomeAssistant(): boolean {
  return available(
    "Home Assistant (scripts/install-home-assistant.sh)",
    existsSync(join(VENV, "installed.txt")),
  );
}

/** Starts it on the `configuration.yaml` in `folder`. Requests wait until it is up. */
export function startHomeAssistant(
  folder: string,
  brokerPort: number,
  protocol: "3.1.1" | "5",
): HomeAssistant {
  const launcher = packagePath("test/support/home-assistant.py");
  const running = start(join(VENV, "bin", "python"), [launcher, folder, String(brokerPort), protocol]);
  const waiting: ((reply: Reply) => void)[] = [];
  createInterface(running.child.stdout!).on("line", (line) => {
    const reply = JSON.parse(line) as Reply & { id: number };
    waiting[reply.id]?.(reply);
  });
  running.child.stdin!.on("error", () => undefined);
  const ended = running.exited.then((): Reply => ({ error: `it has ended: ${running.stderr}` }));

  async function ask(request: object): Promise<unknown> {
    running.child.stdin!.write(`${JSON.stringify({ id: waiting.length, ...request })}\n`);
    const reply = new Promise<Reply>((resolve) => waiting.push(resolve));
    const { result, error } = await Promise.race([reply, ended]);
    if (error !== undefined) throw new Error(`Home Assistant: ${error}`);
    return result;
  }
  return {
    running,
    render: (template) => ask({ template }),
    setState: (entity, state) => ask({ entity, state }),
    call: (service, data = {}, response = false) => ask({ service, data, response }),
  };
}
