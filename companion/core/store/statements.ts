/** Building a query costs more than running it, so those on hot paths are built once. */
import { CompiledQuery, sql, SqliteAdapter, type Compilable, type Insertable, type RawBuilder } from "kysely";
import type { Db } from "./store.ts";
import type { Tables } from "./tables.ts";

/** Keeps a statement within both databases' limits on parameters. */
const MAX_INSERTED_ROWS = 128;

export const isSqlite = (db: Db): boolean => db.getExecutor().adapter instanceof SqliteAdapter;

/** Stands for an argument while a query is built. */
class Slot {
  constructor(readonly name: string) {}
}

/** `build` runs once for each kind of database, with stand-ins that it may use only as values. */
export function prepared<Row, Arguments extends object = object>(
  build: (db: Db, $: Arguments) => Compilable<Row> | RawBuilder<Row>,
): (db: Db, given: Arguments) => Promise<Row[]> {
  const slots = new Proxy({}, { get: (_, name: string) => new Slot(name) }) as Arguments;
  const built = new Map<boolean, CompiledQuery<Row>>();
  return async (db, given) => {
    const sqlite = isSqlite(db);
    let query = built.get(sqlite);
    if (!query) built.set(sqlite, (query = build(db, slots).compile(db)));
    const parameters = query.parameters.map((one) =>
      one instanceof Slot ? given[one.name as keyof Arguments] : one,
    );
    return (await db.executeQuery<Row>({ ...query, parameters })).rows;
  };
}

/** The list is one parameter, so it may be of any length, or empty, and the statement stays the same. */
export function among(db: Db, column: string, list: readonly (number | string)[]): RawBuilder<boolean> {
  return isSqlite(db)
    ? sql`${sql.ref(column)} in (select value from json_each(${sql.val(list)}))`
    : sql`${sql.ref(column)} = any(${sql.val(list)})`;
}

/** SQLite plans a query anew at each run if its limit is a bare parameter. */
export const limitOf = (count: number): RawBuilder<number> => sql`cast(${count} as bigint)`;

const insertTexts = new Map<string, string>();

function insertText(db: Db, table: string, columns: string[], rows: number, ending: string): string {
  const key = `${isSqlite(db)} ${table} ${columns} ${rows} ${ending}`;
  if (!insertTexts.has(key)) {
    const values = sql.join(Array(rows).fill(sql`(${sql.join(columns)})`));
    const names = sql.join(columns.map((column) => sql.id(column)));
    // A failure undoes the transaction, which spares SQLite a journal for undoing the statement alone.
    const insert = sql.raw(isSqlite(db) ? "insert or fail" : "insert");
    const query = sql`${insert} into ${sql.id(table)} (${names}) values ${values} ${sql.raw(ending)}`;
    insertTexts.set(key, query.compile(db).sql);
  }
  return insertTexts.get(key)!;
}

/** The rows must all have the same columns. `ending` is SQL such as `on conflict …` or `returning …`. */
export async function insertRows<Table extends keyof Tables, Returned = never>(
  db: Db,
  table: Table,
  rows: readonly Insertable<Tables[Table]>[],
  ending = "",
): Promise<Returned[]> {
  const columns = Object.keys(rows[0] ?? {});
  const returned: Returned[] = [];
  // Only powers of two, so that a few statements serve every number of rows.
  for (let next = 0, count = MAX_INSERTED_ROWS; next < rows.length; next += count) {
    while (count > rows.length - next) count /= 2;
    const parameters: unknown[] = [];
    for (const row of rows.slice(next, next + count))
      for (const column of columns) parameters.push(row[column as keyof typeof row]);
    const query = CompiledQuery.raw(insertText(db, table, columns, count, ending), parameters);
    returned.push(...(await db.executeQuery<Returned>(query)).rows);
  }
  return returned;
}

/** An `ending` for `insertRows`: a row whose key is taken replaces these columns. */
export function replacing(key: string, columns: string[]): string {
  return `on conflict (${key}) do update set ${columns.map((name) => `"${name}" = excluded."${name}"`).join()}`;
}

export async function countRows(db: Db, from: string): Promise<number> {
  return (await sql<{ n: number }>`select count(*) as n from ${sql.raw(from)}`.execute(db)).rows[0]!.n;
}
