/** Keeps the store's copy of each user's zones in step with `<data>/zones/<user>.json`. */
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync } from "node:fs";
import { realpath, rename, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { InputError, messageOf } from "../../../protocol/input-error.ts";
import { decodeText } from "../../../protocol/text.ts";
import { parseShallowJson } from "../../core/base/limits.ts";
import { shielded } from "../../core/base/log.ts";
import { normalName } from "../../core/base/names.ts";
import type { Companion } from "../../core/feature.ts";
import { watchPath } from "../../core/store/notices.ts";
import type { Db, Transaction } from "../../core/store/store.ts";
import { digestOf, readCollection, type Collection } from "./geojson.ts";

export const MAX_FILE_BYTES = 2 << 20;
const TOO_LARGE = `it is over ${MAX_FILE_BYTES >> 20} MiB`;
/** Editors save by taking a file away and putting another in its place. */
const ABSENT_MS = 1000;
/** Saving a file sends several notices, the first while it is still empty. */
const SAVING_MS = 100;

const spellingOf = (name: string): string => name.slice(0, -".json".length);

function readText(path: string, size: number): string {
  if (size > MAX_FILE_BYTES) throw new InputError(TOO_LARGE);
  // A wrong guess at a code page would put wrong names in topics.
  const text = decodeText(readFileSync(path), () => {
    throw new InputError("it is not valid UTF-8; save it in that encoding");
  });
  if (text.trim() === "") throw new InputError("it is empty");
  readCollection(parseShallowJson(text));
  return text;
}

/** A line for each zone, so that it can be read and edited. */
function fileText({ features, ...rest }: Collection): string {
  const lines = features.map((feature) => `\n  ${JSON.stringify(feature)}`);
  return `${JSON.stringify(rest).slice(0, -1)},"features":[${lines.join(",")}\n]}\n`;
}

/** The zones in force, as their file has them. */
export async function collectionOf(db: Db, user: string): Promise<Collection> {
  const row = await db.selectFrom("zone_files").select("text").where("user", "=", user).executeTakeFirst();
  return row ? (JSON.parse(row.text) as Collection) : { type: "FeatureCollection", features: [] };
}

export class ZoneFiles {
  /** Why a user's file on this instance is not in force. */
  readonly problems = new Map<string, string>();
  readonly #folder: string;
  /** What each user's file looked like when it was last read. */
  readonly #seen = new Map<string, { look: string; missedAt?: number }>();

  constructor(
    private readonly companion: Companion,
    private readonly onChange: (tx: Transaction, user: string) => Promise<void>,
  ) {
    this.#folder = join(companion.config.data, "zones");
  }

  /** Takes up what happened to the files while the companion was stopped, and then each change. */
  async watch(): Promise<() => void> {
    const { store, log } = this.companion;
    mkdirSync(this.#folder, { recursive: true });
    // In a cluster, a file that is missing here may be another instance's.
    if (store.dialect === "sqlite") {
      const stored = await store.db.selectFrom("zone_files").select("user").execute();
      for (const { user } of stored) this.#seen.set(user, { look: "", missedAt: -Infinity });
    }
    const look = (): Promise<void> =>
      shielded(log, "reading zone files", () => store.write((tx) => this.refresh(tx)));
    await look();
    const timers = [SAVING_MS, 2 * SAVING_MS + ABSENT_MS].map((ms) => setTimeout(look, ms));
    const stop = watchPath(this.#folder, () => timers.forEach((timer) => timer.refresh()));
    return () => [stop(), timers.forEach(clearTimeout)];
  }

  /** Reads the files that have changed: those of `users`, or all. */
  async refresh(tx: Transaction, users?: string[]): Promise<void> {
    const files = this.#list();
    for (const user of new Set(users ?? [...files.keys(), ...this.#seen.keys()]))
      await this.#load(tx, user, files.get(user));
  }

  /** Writes what `edit` makes of the zones in force, unless that has a fault. */
  change(user: string, edit: (collection: Collection) => unknown): Promise<void> {
    return this.companion.store.write(async (tx) => {
      await this.refresh(tx, [user]);
      const edited = edit(await collectionOf(tx.db, user));
      readCollection(edited);
      const text = fileText(edited as Collection);
      if (Buffer.byteLength(text) > MAX_FILE_BYTES)
        throw new InputError(`cannot save the file: ${TOO_LARGE}`);
      const name = this.#list().get(user) ?? `${user}.json`;
      const named = join(this.#folder, name);
      const path = await realpath(named).catch(() => named);
      mkdirSync(this.#folder, { recursive: true });
      await writeFile(`${path}.${process.pid}.new`, text, { flush: true });
      await rename(`${path}.${process.pid}.new`, path);
      this.#seen.set(user, { look: "" });
      await this.#load(tx, user, name);
    });
  }

  /** Each user's file name. Of two spellings, the normal one wins. */
  #list(): Map<string, string> {
    const names = existsSync(this.#folder) ? readdirSync(this.#folder) : [];
    const files = new Map<string, string>();
    for (const name of names.filter((name) => /^[^.].*\.json$/i.test(name)).sort()) {
      const user = normalName(spellingOf(name));
      if (!files.has(user) || spellingOf(name) === user) files.set(user, name);
    }
    return files;
  }

  async #miss(tx: Transaction, user: string): Promise<void> {
    const seen = this.#seen.get(user);
    if (!seen || performance.now() - (seen.missedAt ??= performance.now()) < ABSENT_MS) return;
    await tx.db.deleteFrom("zone_files").where("user", "=", user).execute();
    await this.onChange(tx, user);
    tx.afterCommit(() => this.#seen.delete(user));
    this.problems.delete(user);
  }

  async #load(tx: Transaction, user: string, name = ""): Promise<void> {
    const path = join(this.#folder, name);
    if (!name || !existsSync(path)) return this.#miss(tx, user);
    const { ino, size, mtimeMs, ctimeMs } = statSync(path);
    const look = [name, ino, size, mtimeMs, ctimeMs].join();
    tx.afterCommit(() => this.#seen.set(user, { look }));
    if (look === this.#seen.get(user)?.look) return;
    let text;
    try {
      text = readText(path, size);
      this.problems.delete(user);
    } catch (error) {
      this.problems.set(user, `zones/${name}: ${messageOf(error)}`);
      return this.companion.log.error(`${this.problems.get(user)}; the zones from before stay in force`);
    }
    // An instance that joins a cluster may bring a file that another has replaced since.
    const mayBeStale = this.companion.store.dialect === "postgres" && !this.#seen.has(user);
    const row = { spelling: spellingOf(name), text, digest: digestOf(text), modified: Math.floor(mtimeMs) };
    const replaces = mayBeStale ? row.modified : Number.MAX_SAFE_INTEGER;
    await tx.db
      .insertInto("zone_files")
      .values({ user, ...row })
      .onConflict((conflict) =>
        conflict.column("user").doUpdateSet(row).where("zone_files.modified", "<", replaces),
      )
      .execute();
    await this.onChange(tx, user);
  }
}
