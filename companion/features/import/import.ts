/** `locator import`: finds out what each path holds, and reads it into the store. */
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../../protocol/input-error.ts";
import type { Store } from "../../core/store/store.ts";
import { retryStays, SHARED, writeAllPositions } from "../locate/index.ts";
import { importRecorderStore, isRecorderStore } from "../recorder/index.ts";
import { contentsOf } from "./contents.ts";
import { importHistory, importLessons, validScans } from "./scans.ts";
import { importSurvey } from "./survey.ts";
import type { Tally } from "./tally.ts";
import { openTextFile } from "./text-file.ts";

interface ImportOptions {
  /** Whose observations these are, in normal form. Without one they are shared. */
  user?: string;
  /** The user's device that took the scans. */
  device?: string;
  tally: Tally;
  /** `share` runs from 0 to 1 for each path. */
  onProgress(path: string, share: number): void;
  onWarning(text: string): void;
}

/** The files and Recorder stores that a path stands for. Any other folder stands for the files in it. */
export function expand(path: string): string[] {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new InputError(`${path} does not exist`);
  if (!stats.isDirectory() || isRecorderStore(path)) return [path];
  const files = readdirSync(path, { withFileTypes: true }).filter(
    (entry) => entry.isFile() && !entry.name.startsWith("."),
  );
  if (files.length === 0)
    throw new InputError(`${path} holds no files, and is not a Recorder's store with rec/ or last/`);
  return files.map(({ name }) => join(path, name)).sort();
}

async function importRecorder(
  store: Store,
  path: string,
  { tally, onProgress, onWarning }: ImportOptions,
): Promise<void> {
  const before = tally.accepted;
  let damaged = 0;
  const { accepted, skipped } = await importRecorderStore(store, path, {
    onWarning,
    onProgress(progress) {
      damaged = progress.damaged;
      tally.accepted = before + progress.accepted;
      onProgress(path, progress.doneBytes / progress.totalBytes);
    },
  });
  tally.accepted = before + accepted;
  tally.skip("known", skipped - damaged);
  tally.skip("damaged", damaged);
}

async function importFile(store: Store, path: string, options: ImportOptions): Promise<void> {
  const { user, device, tally, onProgress, onWarning } = options;
  const { size } = statSync(path);
  let done = 0;
  const file = await openTextFile(path, (bytes) => onProgress(path, (done += bytes) / size), onWarning);
  const contents = contentsOf(file, onWarning);
  if ("survey" in contents) return importSurvey(store, user ?? SHARED, contents.survey, tally);
  const scans = validScans(contents.scans, path, tally, onWarning);
  if (!user || !device) return importLessons(store, user ?? SHARED, scans, tally);
  return importHistory(store, { user, device }, scans, tally);
}

/** What was read before a fault stays imported, and importing it again does no harm. */
export async function importPath(store: Store, path: string, options: ImportOptions): Promise<void> {
  if (statSync(path).isDirectory()) return importRecorder(store, path, options);
  await importFile(store, path, options);
  // The map has grown, and there may be no server to try the unknown stays again.
  for (let more = true; more;) more = await retryStays(store);
  await writeAllPositions(store);
}
