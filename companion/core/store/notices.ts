/** How a command tells the server of its writes to SQLite, which has no notifications: it touches the lock file. */
import { existsSync, unwatchFile, utimesSync, watch, watchFile, type FSWatcher } from "node:fs";
import { join } from "node:path";

/** Network and container file systems may send no notice of a change. */
const UNNOTICED_MS = 30_000;

const lockFile = (data: string): string => join(data, "serve.lock");

export function notifyServer(data: string): void {
  if (existsSync(lockFile(data))) utimesSync(lockFile(data), new Date(), new Date());
}

/** Calls `look` when a file or folder changes, until the result is called. */
export function watchPath(path: string, look: () => void): () => void {
  let watcher: FSWatcher | undefined;
  try {
    watcher = watch(path, look).on("error", () => undefined);
  } catch {
    // The system has no watches left, which leaves the slow way.
  }
  watchFile(path, { interval: UNNOTICED_MS }, look);
  return () => [watcher?.close(), unwatchFile(path, look)];
}

export function watchNotices(data: string, look: () => void): () => void {
  return watchPath(lockFile(data), look);
}
