/**
 * SQLite overwrites a deleted row with zeros, but its log keeps earlier copies of the page, and a page may keep a copy
 * of a row that has moved. PostgreSQL's files are its server's to tidy.
 */
import { sql } from "kysely";
import { shielded } from "../base/log.ts";
import { readMeta, writeMeta } from "./meta.ts";
import { isSqlite } from "./statements.ts";
import type { Db, Store, Transaction } from "./store.ts";

const MARK = "compacting due";

/** Outside a write. */
export async function emptyLog(db: Db): Promise<void> {
  if (isSqlite(db)) await sql`pragma wal_checkpoint(truncate)`.execute(db);
}

/** The mark is committed with the deletion, so that after a kill the next start finishes the work. */
export async function markForCompacting(tx: Pick<Transaction, "db">): Promise<void> {
  if (isSqlite(tx.db)) await writeMeta(tx, MARK, "yes");
}

/** Writes the file anew with only what it still holds. Without room for that, it waits for the next start. */
export async function compactIfMarked({ db, log }: Store): Promise<void> {
  if (!(await readMeta(db, MARK))) return;
  await shielded(log, "compacting the database", async () => {
    await sql`vacuum`.execute(db);
    await emptyLog(db);
    await db.deleteFrom("meta").where("key", "=", MARK).execute();
  });
}
