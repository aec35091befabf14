import { closeSync, existsSync, mkdirSync, openSync } from "node:fs";
import { dirname, join } from "node:path";
import Database from "better-sqlite3";
import { Kysely, SqliteDialect, type SqliteDatabase, type SqliteStatement } from "kysely";
import { InputError, messageOf } from "../../../protocol/input-error.ts";
import type { Backend } from "./store.ts";

const MAX_CACHED_STATEMENTS = 300;
/** How long a write waits for one by another process, such as an import. */
const BUSY_TIMEOUT_MS = 20_000;

export function sqliteFile(data: string): string {
  return join(data, "locator.db");
}

export function existingSqliteFile(data: string): string {
  if (existsSync(sqliteFile(data))) return sqliteFile(data);
  throw new InputError(`there is no database in ${data}; name the companion's folder with --data`);
}

/** Kysely prepares every query anew, which costs more than running most of them. SQLite takes a list as JSON. */
function cachingStatements(database: Database.Database): SqliteDatabase {
  const statements = new Map<string, SqliteStatement>();
  const bound = (values: readonly unknown[]): unknown[] =>
    values.map((value) => (Array.isArray(value) ? JSON.stringify(value) : value));
  function prepare(sql: string): SqliteStatement {
    const statement = database.prepare(sql);
    if (statements.size >= MAX_CACHED_STATEMENTS) statements.clear();
    statements.set(sql, {
      reader: statement.reader,
      all: (values) => statement.all(...bound(values)),
      run: (values) => statement.run(...bound(values)),
      iterate: (values) => statement.iterate(...bound(values)),
    });
    return statements.get(sql)!;
  }
  return { close: () => void database.close(), prepare: (sql) => statements.get(sql) ?? prepare(sql) };
}

/** Location history is for its owner's eyes, and SQLite gives its side files the same permissions. */
export function createPrivately(file: string): void {
  mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
  try {
    closeSync(openSync(file, "wx", 0o600));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
  }
}

export function openSqlite(file: string): Backend {
  try {
    createPrivately(file);
    const database = new Database(file, { timeout: BUSY_TIMEOUT_MS });
    database.pragma("journal_mode = wal");
    // In WAL mode anything less lets a power cut undo a commit.
    database.pragma("synchronous = full");
    database.pragma("foreign_keys = on");
    database.pragma("secure_delete = on");
    const dialect = new SqliteDialect({ database: cachingStatements(database) });
    return { dialect: "sqlite", db: new Kysely({ dialect }), begin: "begin immediate" };
  } catch (error) {
    throw new InputError(`cannot open the database ${file}: ${messageOf(error)}`);
  }
}

/** Keeps a second server off this data folder until the result is called or the process dies. */
export function lockFolder(
  data: string,
  refusal = `another companion is serving ${data}; only PostgreSQL (--db) can be shared`,
): () => void {
  const lock = new Database(join(data, "serve.lock"), { timeout: 1000 });
  try {
    lock.pragma("journal_mode = memory");
    lock.exec("begin exclusive");
  } catch (error) {
    lock.close();
    if ((error as { code?: string }).code !== "SQLITE_BUSY") throw error;
    throw new InputError(refusal);
  }
  return () => void lock.close();
}
