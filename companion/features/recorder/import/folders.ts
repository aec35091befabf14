import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";

export function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

/** Names in a folder that may not exist, without hidden ones such as `.DS_Store`. */
export function entriesOf(folder: string): string[] {
  return isFolder(folder)
    ? readdirSync(folder)
        .filter((name) => !name.startsWith("."))
        .sort()
    : [];
}

export interface StoreFile {
  path: string;
  name: string;
  user: string;
  /** Undefined for a file that belongs to the user as a whole. */
  device?: string;
}

/** The files under `<store>/<kind>/<user>/[<device>/]`. */
export function filesOf(store: string, kind: string): StoreFile[] {
  return entriesOf(join(store, kind)).flatMap((user) =>
    entriesOf(join(store, kind, user)).flatMap((entry): StoreFile[] => {
      const path = join(store, kind, user, entry);
      if (!isFolder(path)) return [{ path, name: entry, user }];
      return entriesOf(path).map((name) => ({ path: join(path, name), name, user, device: entry }));
    }),
  );
}
