import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { InputError } from "../protocol/input-error.ts";
import { packagePath } from "../protocol/paths.ts";

const ARCHIVE = "pywasm3-0.5.0";
const CACHED = packagePath(".cache/wasm3-0.5.0");
const DOWNLOAD_TIMEOUT_MS = 180_000;

function holdsSources(folder: string): boolean {
  return existsSync(join(folder, "wasm3.h"));
}

function findPython(): string {
  // ESP-IDF's build names its own Python in PYTHON.
  const python = [process.env.PYTHON, "python3", "python"].find(
    (name) => name && spawnSync(name, ["-m", "pip", "--version"]).status === 0,
  );
  if (!python) throw new InputError("wasm3's sources come through pip, which is not installed");
  return python;
}

/** pip checks the hash before it runs anything in the archive. */
function download(folder: string): void {
  const requirements = packagePath("scripts/wasm3-requirements.txt");
  const options = ["--no-deps", "--no-binary", "pywasm3", "--require-hashes", "--retries", "1"];
  const { status, stderr, error } = spawnSync(
    findPython(),
    ["-m", "pip", "download", ...options, "-r", requirements, "-d", folder],
    { encoding: "utf8", timeout: DOWNLOAD_TIMEOUT_MS },
  );
  if (status === 0) return;
  const cause = error?.message ?? stderr.trim().split("\n").slice(-4).join("\n");
  throw new InputError(`pip could not get wasm3's sources (WASM3_DIR can name a copy): ${cause}`);
}

/** The folder of wasm3's C sources: WASM3_DIR, or the pinned copy, which is downloaded once. */
export function wasm3Sources(): string {
  const override = process.env.WASM3_DIR;
  if (override) {
    const found = ["", "source", "wasm3"].map((below) => resolve(override, below)).find(holdsSources);
    if (!found) throw new InputError(`WASM3_DIR is ${override}, but there is no wasm3.h in it`);
    return found;
  }
  if (holdsSources(CACHED)) return CACHED;
  mkdirSync(packagePath(".cache"), { recursive: true });
  const scratch = mkdtempSync(`${CACHED}-`);
  try {
    download(scratch);
    execFileSync("tar", ["-xzf", `${ARCHIVE}.tar.gz`], { cwd: scratch });
    if (!holdsSources(CACHED)) renameSync(join(scratch, ARCHIVE, "wasm3"), CACHED);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
  return CACHED;
}
