import { randomBytes } from "node:crypto";
import { realpathSync, statSync } from "node:fs";
import { hostname } from "node:os";
import { sql } from "kysely";
import type { Companion } from "../feature.ts";
import { readMeta, writeMeta } from "../store/meta.ts";
import { sqliteFile } from "../store/sqlite.ts";

type Parts = Pick<Companion, "config" | "store" | "log">;

const KEY = "broker session";

/** Where the database is, and which one it is. A move changes only the first, and a restore in place the second. */
async function marksOf({ config, store }: Parts): Promise<[place: string, identity?: string]> {
  if (!config.db) {
    const file = realpathSync(sqliteFile(config.data));
    const { ino, birthtimeMs } = statSync(file);
    return [`${hostname()}:${file}`, `${ino}/${birthtimeMs}`];
  }
  const { host, pathname } = new URL(config.db);
  const query = sql<{ id: string }>`
    select system_identifier || '/' || oid as id from pg_control_system(), pg_database
    where datname = current_database()`;
  // A hosted server may keep that function to itself.
  return [host + pathname, (await query.execute(store.db).catch(() => undefined))?.rows[0]?.id];
}

/** Names this database at an outside broker. A copy gets a name of its own, or it would take the original's messages. */
export async function sessionName(parts: Parts, origin: string): Promise<string> {
  const { config, store, log } = parts;
  const [place, identity] = await marksOf(parts);
  const known = JSON.parse((await readMeta(store.db, KEY)) ?? "[]") as string[];
  if (known[1] === place && known[2] === (identity ?? null)) return known[0]!;
  return store.write(async (tx) => {
    const [name = origin, ...marks] = JSON.parse((await readMeta(tx.db, KEY)) ?? "[]") as string[];
    const copied = marks.length > 0 && marks[0] !== place && marks[1] !== identity;
    const own = copied ? randomBytes(4).toString("hex") : name;
    await writeMeta(tx, KEY, JSON.stringify([own, place, identity]));
    if (copied && config.broker.url && config.broker.clientId === undefined) {
      log.warn(
        `this database is a copy of ${marks[0]}, so it starts its own session at the broker; ` +
          `if it replaces the original, set broker.clientId to locator-${name} to get what waits there`,
      );
    }
    return own;
  });
}
