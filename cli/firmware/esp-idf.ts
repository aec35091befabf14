import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { InputError } from "../../protocol/input-error.ts";

const GUIDE = "https://docs.espressif.com/projects/esp-idf/en/stable/esp32/get-started/";

/** An installation whose tools are ready to run. */
export interface EspIdf {
  folder: string;
  version: string;
  python: string;
  env: NodeJS.ProcessEnv;
}

interface Installation {
  folder: string;
  major: number;
  minor: number;
}

function readInstallation(folder: string): Installation | undefined {
  const file = join(folder, "tools/cmake/version.cmake");
  if (!existsSync(file)) return undefined;
  const text = readFileSync(file, "utf8");
  const part = (name: string): number =>
    Number(new RegExp(`IDF_VERSION_${name} (\\d+)`).exec(text)?.[1] ?? 0);
  return { folder, major: part("MAJOR"), minor: part("MINOR") };
}

/** Where Espressif's guide, installer, editor extension and Docker image put it. */
function usualFolders(): string[] {
  const parents = [join(homedir(), "esp"), join(homedir(), ".espressif")];
  const versioned = parents
    .filter(existsSync)
    .flatMap((parent) => readdirSync(parent).map((name) => join(parent, name)));
  return [
    ...[homedir(), ...parents, ...versioned, "/opt"].map((folder) => join(folder, "esp-idf")),
    "/opt/esp/idf",
  ];
}

function locate(named: string | undefined): Installation {
  if (named) {
    const installation = readInstallation(resolve(named));
    if (!installation) throw new InputError(`${named} is not ESP-IDF: it has no tools/cmake/version.cmake.`);
    return installation;
  }
  const [newest] = usualFolders()
    .flatMap((folder) => readInstallation(folder) ?? [])
    .sort((a, b) => b.major - a.major || b.minor - a.minor);
  if (newest) return newest;
  throw new InputError(
    `ESP-IDF was not found in IDF_PATH, ~/esp, ~/.espressif or /opt. Name its folder with --idf, or install 5.5 or later: ${GUIDE}`,
  );
}

function isActive(folder: string, { IDF_PATH, IDF_PYTHON_ENV_PATH }: NodeJS.ProcessEnv): boolean {
  return Boolean(
    IDF_PYTHON_ENV_PATH &&
    IDF_PATH &&
    existsSync(IDF_PATH) &&
    realpathSync(IDF_PATH) === realpathSync(folder),
  );
}

/** The environment that `. export.sh` would give the user's shell. */
function activate(folder: string): NodeJS.ProcessEnv {
  if (process.platform === "win32") {
    throw new InputError(`ESP-IDF is in ${folder} but is not active. Run this from its own command prompt.`);
  }
  const script = '. "$IDF_PATH/export.sh" >&2 && exec "$0" -p "JSON.stringify(process.env)"';
  const { status, stdout, stderr, error } = spawnSync("bash", ["-c", script, process.execPath], {
    env: { ...process.env, IDF_PATH: folder },
    encoding: "utf8",
  });
  if (error) throw new InputError(`ESP-IDF's export.sh needs bash: ${error.message}`);
  const env = status === 0 ? (JSON.parse(stdout) as NodeJS.ProcessEnv) : {};
  if (isActive(folder, env)) return env;
  throw new InputError(
    `ESP-IDF's tools are not ready. Run ${join(folder, "install.sh")}, or activate ESP-IDF in this shell. Its export.sh said:\n${stderr.trim()}`,
  );
}

/** Finds ESP-IDF in the named folder, in IDF_PATH or in a usual place, and checks its version. */
export function findEspIdf(named = process.env.IDF_PATH): EspIdf {
  const { folder, major, minor } = locate(named);
  const version = `${major}.${minor}`;
  if (major < 5 || (major === 5 && minor < 5)) {
    throw new InputError(`${folder} is ESP-IDF ${version}, but the firmware needs 5.5 or later: ${GUIDE}`);
  }
  const env = isActive(folder, process.env) ? process.env : activate(folder);
  const python = join(
    env.IDF_PYTHON_ENV_PATH!,
    process.platform === "win32" ? "Scripts/python.exe" : "bin/python",
  );
  if (!existsSync(python)) {
    throw new InputError(
      `ESP-IDF's Python is missing (${python}). Run the install script in ${folder} again.`,
    );
  }
  return { folder, version, python, env };
}
