import { createReadStream, statSync } from "node:fs";
import { join } from "node:path";
import { guessing } from "../../../../protocol/text.ts";
import { deviceName } from "../../../core/base/names.ts";
import { addRecords } from "../../../core/store/records.ts";
import type { Store } from "../../../core/store/store.ts";
import { importDocuments, importLastPositions, type Warn } from "./documents.ts";
import { filesOf, isFolder } from "./folders.ts";
import { readRecFile } from "./rec-file.ts";
import { StoredLines } from "./stored-lines.ts";

/** Lines of the history. Those skipped were stored already, or damaged. */
interface Counts {
  accepted: number;
  skipped: number;
}

interface RecorderImportOptions {
  onProgress?(progress: Counts & { damaged: number; doneBytes: number; totalBytes: number }): void;
  onWarning?: Warn;
}

/** One transaction's worth: about a thousand lines, so that a running server never waits long. */
const PIECE_BYTES = 256 << 10;
const MAX_FAULTS_SHOWN = 10;

export function isRecorderStore(path: string): boolean {
  return isFolder(join(path, "rec")) || isFolder(join(path, "last"));
}

/** Adds what the store lacks of an OwnTracks Recorder's folder, which is only read. */
export async function importRecorderStore(
  store: Store,
  folder: string,
  { onProgress, onWarning: warn = () => {} }: RecorderImportOptions = {},
): Promise<Counts> {
  const files = filesOf(folder, "rec").filter(({ path, name, device }) => {
    if (device && /\.rec$/i.test(name)) return true;
    warn(`${path} was left out: only rec/<user>/<device>/*.rec is read`);
    return false;
  });
  const totalBytes = files.reduce((sum, { path }) => sum + statSync(path).size, 0);
  const progress = { accepted: 0, skipped: 0, damaged: 0, doneBytes: 0, totalBytes };

  const positions = await importLastPositions(store, folder, warn);
  // A Recorder that kept no history has only these.
  if (files.length === 0) progress.accepted = positions;
  let known: { folder: string; lines: StoredLines } | undefined;
  for (const { path, user, device = "" } of files) {
    const name = deviceName(user, device);
    if (known?.folder !== join(user, device))
      known = { folder: join(user, device), lines: new StoredLines(store, name) };
    let faults = 0;
    for await (const piece of readRecFile(
      createReadStream(path, { highWaterMark: PIECE_BYTES }),
      guessing(path, warn),
    )) {
      const records = (await known.lines.missing(piece.lines)).map((line) => Object.assign(line, name));
      if (records.length > 0) await store.write((tx) => addRecords(tx, records));
      for (const fault of piece.faults) if (++faults <= MAX_FAULTS_SHOWN) warn(`${path}, ${fault}`);
      progress.accepted += records.length;
      progress.skipped += piece.lines.length - records.length + piece.faults.length;
      progress.damaged += piece.faults.length;
      progress.doneBytes += piece.bytes;
      onProgress?.({ ...progress });
    }
    if (faults > MAX_FAULTS_SHOWN) warn(`${path}: ${faults - MAX_FAULTS_SHOWN} more lines could not be read`);
  }
  await importDocuments(store, folder, warn);
  return { accepted: progress.accepted, skipped: progress.skipped };
}
