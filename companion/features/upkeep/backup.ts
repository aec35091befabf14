import { execFile } from "node:child_process";
import { cp, mkdir, open, readdir, rename, rm } from "node:fs/promises";
import { existsSync } from "node:fs";
import { join, resolve, sep } from "node:path";
import { promisify } from "node:util";
import Database from "better-sqlite3";
import { InputError, messageOf } from "../../../protocol/input-error.ts";
import type { Config } from "../../core/config/schema.ts";
import { createPrivately, existingSqliteFile, sqliteFile } from "../../core/store/sqlite.ts";

/** A snapshot: writers go on meanwhile, and the copy holds whole transactions only. */
function copySqlite(source: string, target: string): void {
  const database = new Database(source, { fileMustExist: true });
  try {
    database.prepare("vacuum into ?").run(target);
  } finally {
    database.close();
  }
}

async function dumpPostgres(address: string, target: string): Promise<void> {
  // Arguments are visible to every user of the machine; the environment is not.
  const url = new URL(address);
  const env = { ...process.env, ...(url.password && { PGPASSWORD: decodeURIComponent(url.password) }) };
  url.password = "";
  await promisify(execFile)("pg_dump", ["--format=custom", "--no-owner", "--file", target, url.href], {
    env,
  });
}

async function copyOtherFiles(data: string, target: string): Promise<void> {
  for (const name of existsSync(data) ? await readdir(data) : []) {
    if (!/^(locator\.db|serve\.lock)/.test(name))
      await cp(join(data, name), join(target, name), { recursive: true });
  }
}

/** Makes `folder` a copy of the data folder and the database. It appears whole or not at all, and is not migrated. */
export async function backUp({ data, db }: Config, folder: string): Promise<void> {
  const target = resolve(folder);
  if (`${target}${sep}`.startsWith(`${data}${sep}`))
    throw new InputError("a backup must lie outside the data folder");
  if (existsSync(target) && (await readdir(target)).length > 0)
    throw new InputError(`${folder} is not empty`);
  const source = db ?? existingSqliteFile(data);
  const partial = `${target}.partial-${process.pid}`;
  const copy = db ? join(partial, "locator.dump") : sqliteFile(partial);
  try {
    await mkdir(partial, { recursive: true, mode: 0o700 });
    createPrivately(copy);
    if (db) await dumpPostgres(source, copy);
    else copySqlite(source, copy);
    const handle = await open(copy, "r+");
    await handle.sync().finally(() => handle.close());
    await copyOtherFiles(data, partial);
    await rename(partial, target);
  } catch (error) {
    await rm(partial, { recursive: true, force: true });
    throw new InputError(`the backup failed: ${messageOf(error).trim()}`);
  }
}
