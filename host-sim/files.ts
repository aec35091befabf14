import { isUtf8 } from "node:buffer";
import {
  appendFileSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import { getSystemErrorMap } from "node:util";
import { InputError, messageOf } from "../protocol/input-error.ts";
import { decodeJson, sniffEncoding } from "../protocol/text.ts";

export const STDOUT = "/dev/stdout";

function reason(error: unknown): string {
  return getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0)?.[1] ?? messageOf(error);
}

/** Reads a whole file. `what` says in errors what it is for. */
export function readInput(path: string, what: string, maxBytes: number): Buffer {
  try {
    if (statSync(path).size > maxBytes) throw new Error(`it is larger than ${maxBytes} bytes`);
    return readFileSync(path);
  } catch (error) {
    throw new InputError(`cannot read the ${what} ${path}: ${reason(error)}`);
  }
}

/** A legacy code page is refused, because it would silently change SSIDs and passwords. */
export function readJson(path: string, what: string, maxBytes: number): unknown {
  const bytes = readInput(path, what, maxBytes);
  if (sniffEncoding(bytes) === "utf-8" && !isUtf8(bytes)) {
    throw new InputError(`the ${what} ${path} is not UTF-8 or UTF-16 text; save it as UTF-8`);
  }
  return decodeJson(bytes, path);
}

function replace(path: string, data: Uint8Array | string): void {
  const temporary = `${path}.${process.pid}.tmp`;
  mkdirSync(dirname(path), { recursive: true });
  try {
    // These files hold passwords and whereabouts.
    writeFileSync(temporary, data, { flush: true, mode: 0o600 });
    renameSync(temporary, path);
  } finally {
    rmSync(temporary, { force: true });
  }
}

/** A reader such as `head` may leave before the end. */
function ignoreEarlyClose(error: NodeJS.ErrnoException): void {
  if (error.code !== "EPIPE") throw error;
}

/** Writes a file so that an interruption leaves the old one whole. A pipe or terminal is written directly. */
export function writeOutput(path: string, what: string, data: Uint8Array | string): void {
  // Opening it by name fails when it is a socket, as under another Node program.
  if (path === STDOUT) return void process.stdout.once("error", ignoreEarlyClose).write(data);
  try {
    const existing = statSync(path, { throwIfNoEntry: false });
    // /dev/stderr leads to a plain file when output is redirected, and that file must not be replaced.
    if (path.startsWith("/dev/std") || (existing && !existing.isFile())) appendFileSync(path, data);
    else replace(existing ? realpathSync(path) : path, data);
  } catch (error) {
    throw new InputError(`cannot write the ${what} ${path}: ${reason(error)}`);
  }
}
