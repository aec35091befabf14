import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../protocol/input-error.ts";
import { choosePort, detectTarget } from "./board.ts";
import { findEspIdf, type EspIdf } from "./esp-idf.ts";

export const TARGETS = ["esp32", "esp32c3", "esp32s3", "esp32c6"];

export type Action = "build" | "flash" | "monitor";

export interface FirmwareOptions {
  idf?: string;
  target?: string;
  port?: string;
}

function configuredTarget(project: string): string | undefined {
  const file = join(project, "sdkconfig");
  return existsSync(file) ? /^CONFIG_IDF_TARGET="(\w+)"/m.exec(readFileSync(file, "utf8"))?.[1] : undefined;
}

/** The arguments that turn the project to a target. `set-target` discards the build, so only a change does. */
function selectTarget(project: string, target: string): string[] {
  if (!TARGETS.includes(target)) {
    throw new InputError(`The firmware does not run on ${target}. It runs on ${TARGETS.join(", ")}.`);
  }
  const configured = configuredTarget(project);
  if (configured === target) return [];
  if (configured)
    console.log(`Changing from ${configured} to ${target}. The old options stay in sdkconfig.old.`);
  return ["set-target", target];
}

function idfArguments(action: Action, project: string, idf: EspIdf, options: FirmwareOptions): string[] {
  if (action === "build") {
    const target = options.target ?? configuredTarget(project) ?? idf.env.IDF_TARGET ?? "esp32";
    return [...selectTarget(project, target), action];
  }
  if (action === "monitor" && !configuredTarget(project)) {
    throw new InputError(
      "The monitor needs the build of what is on the board. Run `locator firmware flash` first.",
    );
  }
  const port = choosePort(idf, options.port);
  const selection =
    action === "flash" ? selectTarget(project, options.target ?? detectTarget(idf, port)) : [];
  return ["-p", port, ...selection, action];
}

/** Runs `idf.py` on the project in a folder, and returns its exit code. */
export function runFirmware(action: Action, project: string, options: FirmwareOptions): number {
  if (!existsSync(join(project, "firmware/main/CMakeLists.txt"))) {
    throw new InputError(
      "The firmware is built from a clone of the repository, and this package has no sources.",
    );
  }
  const idf = findEspIdf(options.idf);
  const args = idfArguments(action, project, idf, options);
  console.log(`ESP-IDF ${idf.version} in ${idf.folder}: idf.py ${args.join(" ")}`);
  const { status, error } = spawnSync(idf.python, [join(idf.folder, "tools/idf.py"), ...args], {
    cwd: project,
    // idf.py refuses to run when this names another chip than sdkconfig does.
    env: { ...idf.env, IDF_TARGET: undefined },
    stdio: "inherit",
  });
  if (error) throw error;
  return status ?? 1;
}
