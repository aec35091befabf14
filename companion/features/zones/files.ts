/** Keeps the store's copy of each user's zones in step with `<data>/zones/<user>.json`. */
import { mkdir, readdir, readFile, realpath, rename, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { InputError, messageOf } from "../../../protocol/input-error.ts";
import { decodeText } from "../../../protocol/text.ts";
import type { Companion } from "../../core/feature.ts";
import { parseShallowJson } from "../../core/base/limits.ts";
import { normalName } from "../../core/base/names.ts";
import type { Evaluator } from "./evaluator.ts";
import { digestOf, readCollection, type Collection } from "./geojson.ts";
import { zonesDb } from "./tables.ts";

export const MAX_FILE_BYTES = 2 << 20;
const TOO_LARGE = `it is over ${MAX_FILE_BYTES >> 20} MiB`;
/** Editors save by taking a file away and putting another in its place. */
const ABSENT_MS = 1000;

const spellingOf = (name: string): string => name.slice(0, -".json".length);

async function readText(path: string, size: number): Promise<string> {
  if (size > MAX_FILE_BYTES) throw new InputError(TOO_LARGE);
  // A wrong guess at a code page would put wrong names in topics.
  const text = decodeText(await readFile(path), () => {
    throw new InputError("it is not valid UTF-8; save it in that encoding");
  });
  if (text.trim() === "") throw new InputError("it is empty");
  return text;
}

/** A line for each zone, so that it can be read and edited. */
function fileText({ features, ...rest }: Collection): string {
  const lines = features.map((feature) => `\n  ${JSON.stringify(feature)}`);
  return `${JSON.stringify(rest).slice(0, -1)},"features":[${lines.join(",")}\n]}\n`;
}

export class ZoneFiles {
  /** Why a user's file on this instance is not in force. */
  readonly problems = new Map<string, string>();
  readonly #companion: Companion;
  readonly #evaluator: Evaluator;
  readonly #folder: string;
  /** What each user's file looked like when it was last read. */
  readonly #seen = new Map<string, { look: string; missedAt?: number }>();
  #queue: Promise<unknown> = Promise.resolve();

  constructor(companion: Companion, evaluator: Evaluator) {
    this.#companion = companion;
    this.#evaluator = evaluator;
    this.#folder = join(companion.config.data, "zones");
  }

  /** Takes up what happened to the files while the companion was stopped. */
  async open(): Promise<void> {
    const { store } = this.#companion;
    await mkdir(this.#folder, { recursive: true });
    // In a cluster, a file that is missing here may be another instance's.
    if (store.dialect === "sqlite") {
      const stored = await zonesDb(store.db).selectFrom("zone_files").select("user").execute();
      for (const { user } of stored) this.#seen.set(user, { look: "", missedAt: 0 });
    }
    await this.refresh();
  }

  /** Reads the files that have changed: those of `users`, or all. */
  refresh(users?: string[]): Promise<void> {
    return this.#inTurn(() => this.#refresh(users));
  }

  /** The zones in force, as their file has them. */
  async read(user: string): Promise<Collection> {
    const files = zonesDb(this.#companion.store.db).selectFrom("zone_files");
    const row = await files.select("text").where("user", "=", user).executeTakeFirst();
    return row ? (JSON.parse(row.text) as Collection) : { type: "FeatureCollection", features: [] };
  }

  /** Writes what `edit` makes of the zones in force, unless that has a fault. */
  change(user: string, edit: (collection: Collection) => unknown): Promise<void> {
    return this.#inTurn(async () => {
      await this.#refresh([user]);
      const edited = edit(await this.read(user));
      readCollection(edited);
      const text = fileText(edited as Collection);
      if (Buffer.byteLength(text) > MAX_FILE_BYTES)
        throw new InputError(`cannot save the file: ${TOO_LARGE}`);
      const name = (await this.#list()).get(user) ?? `${user}.json`;
      const named = join(this.#folder, name);
      const path = await realpath(named).catch(() => named);
      await mkdir(this.#folder, { recursive: true });
      await writeFile(`${path}.${process.pid}.new`, text, { flush: true });
      await rename(`${path}.${process.pid}.new`, path);
      this.#seen.set(user, { look: "" });
      await this.#load(user, name);
    });
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#queue.then(work);
    this.#queue = done.catch(() => undefined);
    return done;
  }

  /** Each user's file name. Of two spellings, the normal one wins. */
  async #list(): Promise<Map<string, string>> {
    const names = await readdir(this.#folder).catch((error: NodeJS.ErrnoException) => {
      if (error.code === "ENOENT") return [];
      throw error;
    });
    const files = new Map<string, string>();
    for (const name of names.filter((name) => /^[^.].*\.json$/i.test(name)).sort()) {
      const user = normalName(spellingOf(name));
      if (!files.has(user) || spellingOf(name) === user) files.set(user, name);
    }
    return files;
  }

  async #refresh(users?: string[]): Promise<void> {
    const files = await this.#list();
    for (const user of new Set(users ?? [...files.keys(), ...this.#seen.keys()])) {
      const name = files.get(user);
      await (name === undefined ? this.#miss(user) : this.#load(user, name));
    }
  }

  async #miss(user: string): Promise<void> {
    const seen = this.#seen.get(user);
    if (!seen || Date.now() - (seen.missedAt ??= Date.now()) < ABSENT_MS) return;
    await this.#evaluator.review(user, ({ db }) =>
      zonesDb(db).deleteFrom("zone_files").where("user", "=", user).execute(),
    );
    this.#seen.delete(user);
    this.problems.delete(user);
  }

  async #load(user: string, name: string): Promise<void> {
    const path = join(this.#folder, name);
    const stats = await stat(path).catch(() => undefined);
    if (!stats) return this.#miss(user);
    const look = [name, stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs].join();
    if (look !== this.#seen.get(user)?.look) {
      const text = await this.#checkedText(user, name, stats.size);
      if (text !== undefined) await this.#store(user, spellingOf(name), text, Math.floor(stats.mtimeMs));
    }
    this.#seen.set(user, { look });
  }

  async #checkedText(user: string, name: string, size: number): Promise<string | undefined> {
    try {
      const text = await readText(join(this.#folder, name), size);
      readCollection(parseShallowJson(text));
      this.problems.delete(user);
      return text;
    } catch (error) {
      const problem = `zones/${name}: ${messageOf(error)}`;
      this.problems.set(user, problem);
      this.#companion.log.error(`${problem}; the zones from before stay in force`);
      return undefined;
    }
  }

  async #store(user: string, spelling: string, text: string, modified: number): Promise<void> {
    // An instance that joins a cluster may bring a file that another has replaced since.
    const mayBeStale = this.#companion.store.dialect === "postgres" && !this.#seen.has(user);
    const row = { spelling, text, digest: digestOf(text), modified };
    await this.#evaluator.review(user, ({ db }) =>
      zonesDb(db)
        .insertInto("zone_files")
        .values({ user, ...row })
        .onConflict((conflict) =>
          conflict
            .column("user")
            .doUpdateSet(row)
            .where("zone_files.modified", "<", mayBeStale ? modified : Number.MAX_SAFE_INTEGER),
        )
        .execute(),
    );
  }
}
