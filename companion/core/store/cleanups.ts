import { sql } from "kysely";
import { among } from "./statements.ts";
import type { Cleanup } from "./store.ts";
import type { Tables } from "./tables.ts";

/** For a table whose rows go with the point of their `device_id` and `tst`. */
export function goesWithPoints(table: keyof Tables): Cleanup {
  const deletion = sql`delete from ${sql.table(table)} where`;
  return {
    records({ db }, { id }, deleted) {
      const times = deleted.map(({ tst }) => tst);
      return sql`${deletion} device_id = ${id} and ${among(db, "tst", times)}`.execute(db);
    },
    expire: (store, before) =>
      before && store.write(({ db }) => sql`${deletion} tst < ${before}`.execute(db)),
  };
}
