import type { Kysely } from "kysely";
import { InputError } from "../../../protocol/input-error.ts";
import type { Store, Transaction } from "./store.ts";
import type { ColumnTypes, Migration, Tables } from "./tables.ts";

interface Schema {
  name: string;
  migrations?: Migration[];
}

const TYPES: Record<Store["dialect"], ColumnTypes> = {
  sqlite: { id: "integer", primaryId: (column) => column.primaryKey().autoIncrement(), blob: "blob" },
  postgres: {
    id: "bigint",
    primaryId: (column) => column.primaryKey().generatedByDefaultAsIdentity(),
    blob: "bytea",
  },
};

async function pending(db: Kysely<Tables>, schemas: Schema[]): Promise<Required<Schema>[]> {
  const rows = await db.selectFrom("migrations").selectAll().execute();
  return schemas.flatMap(({ name, migrations = [] }) => {
    const version = rows.find((row) => row.feature === name)?.version ?? 0;
    if (version > migrations.length) {
      throw new InputError(
        `the database is from a newer release: its ${name} tables have version ${version}, ` +
          `and this release knows ${migrations.length}`,
      );
    }
    return version < migrations.length ? [{ name, migrations: migrations.slice(version) }] : [];
  });
}

async function apply({ db }: Transaction, types: ColumnTypes, schemas: Schema[]): Promise<void> {
  await db.schema
    .createTable("migrations")
    .ifNotExists()
    .addColumn("feature", "text", (column) => column.primaryKey())
    .addColumn("version", "integer", (column) => column.notNull())
    .execute();
  for (const { name, migrations } of await pending(db, schemas)) {
    for (const migration of migrations) await migration(db, types);
    await db
      .insertInto("migrations")
      .values({ feature: name, version: migrations.length })
      .onConflict((conflict) =>
        conflict
          .column("feature")
          .doUpdateSet((eb) => ({ version: eb("migrations.version", "+", migrations.length) })),
      )
      .execute();
  }
}

/** Applies every missing migration in one transaction. A database that is up to date is only read. */
export async function migrate(store: Store, schemas: Schema[]): Promise<void> {
  // Whatever made the check fail, the table's absence aside, fails again inside the transaction.
  const missing = await pending(store.db, schemas).catch(() => schemas);
  if (missing.length > 0) await store.write((tx) => apply(tx, TYPES[store.dialect], schemas));
}
