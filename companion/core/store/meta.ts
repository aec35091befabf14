import { insertRows, prepared, replacing } from "./statements.ts";
import type { Db, Transaction } from "./store.ts";

const withKey = prepared((db, $: { key: string }) =>
  db.selectFrom("meta").select("value").where("key", "=", $.key),
);
const REPLACING = replacing("key", ["value"]);

export async function readMeta(db: Db, key: string): Promise<string | undefined> {
  return (await withKey(db, { key }))[0]?.value;
}

export async function writeMeta({ db }: Pick<Transaction, "db">, key: string, value: string): Promise<void> {
  await insertRows(db, "meta", [{ key, value }], REPLACING);
}

/** The values whose keys begin with `prefix`, by the rest of their keys. */
export async function metaUnder(db: Db, prefix: string): Promise<Map<string, string>> {
  const rows = await db.selectFrom("meta").selectAll().where("key", "like", `${prefix}%`).execute();
  return new Map(rows.map(({ key, value }) => [key.slice(prefix.length), value]));
}
