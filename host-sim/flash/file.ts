import { existsSync } from "node:fs";
import { InputError } from "../../protocol/input-error.ts";
import { readInput, writeOutput } from "../files.ts";
import { Flash } from "./flash.ts";
import { PARTITION_BYTES } from "./sectors.ts";

/** A flash file is these seven letters, a version byte, and the partition's bytes. */
const MAGIC = Buffer.from("WLFLASH");
const VERSION = 1;
const HEADER_BYTES = MAGIC.length + 1;
const FILE_BYTES = HEADER_BYTES + PARTITION_BYTES;

/** A missing or empty file is a blank flash. */
export function readFlashFile(path: string): Flash {
  const bytes = existsSync(path) ? readInput(path, "flash file", 16 * FILE_BYTES) : Buffer.alloc(0);
  if (bytes.length === 0) return new Flash();
  if (!bytes.subarray(0, MAGIC.length).equals(MAGIC)) {
    throw new InputError(`${path} is not a flash file of this simulator; name a new file to start afresh`);
  }
  const version = bytes[MAGIC.length] ?? VERSION;
  if (version !== VERSION) {
    throw new InputError(`the flash file ${path} has version ${version}; this release reads ${VERSION}`);
  }
  if (bytes.length !== FILE_BYTES) {
    throw new InputError(
      `the flash file ${path} is damaged: it has ${bytes.length} bytes, not ${FILE_BYTES}`,
    );
  }
  return new Flash(bytes.subarray(HEADER_BYTES));
}

export function writeFlashFile(path: string, flash: Flash): void {
  writeOutput(path, "flash file", Buffer.concat([MAGIC, Buffer.of(VERSION), flash.bytes]));
}
