import { sql, type Expression, type RawBuilder, type Selectable } from "kysely";
import type { Store } from "../../core/store/store.ts";
import type { Tables } from "../../core/store/tables.ts";

// A driver takes longer to make a row into an object than the database takes to find it. So a page of records
// comes as one row, with each column as one text, which costs a third as much.

export type Row = Omit<Selectable<Tables["records"]>, "raw" | "device_id" | "scan_id">;
export type Column = keyof Row;
export type Columns = { [Name in Column]: Row[Name][] };

function gather({ dialect }: Store, column: Column): RawBuilder<string> {
  // A payload is compact JSON, which has no line breaks, and this way it needs no escaping.
  if (column === "payload") return sql`string_agg(payload, ${sql.lit("\n")})`;
  return dialect === "sqlite"
    ? sql`json_group_array(${sql.ref(column)})`
    : sql`array_to_json(array_agg(${sql.ref(column)}))::text`;
}

/** The named columns of `page`, a query whose rows are in order. */
export async function readColumns(
  store: Store,
  page: Expression<unknown>,
  names: Column[],
): Promise<Columns> {
  const texts = sql.join(names.map((name) => sql`${gather(store, name)} as ${sql.ref(name)}`));
  const { rows } = await sql<Record<Column, string | null>>`select ${texts} from ${page} as page`.execute(
    store.db,
  );
  const parse = (name: Column, text: string): unknown =>
    name === "payload" ? text.split("\n") : JSON.parse(text);
  return Object.fromEntries(
    names.map((name) => [name, rows[0]?.[name] ? parse(name, rows[0][name]) : []]),
  ) as Columns;
}

/** Columns that were not read are undefined. One literal is several times quicker than setting fields by name. */
export function toRows(columns: Partial<Columns>): Row[] {
  const { id, tst, received_at, kind, subtopic, lat, lon, acc, payload, source } = columns;
  return (Object.values(columns)[0] ?? []).map((_, i) => ({
    id: id?.[i],
    tst: tst?.[i],
    received_at: received_at?.[i],
    kind: kind?.[i],
    subtopic: subtopic?.[i],
    lat: lat?.[i],
    lon: lon?.[i],
    acc: acc?.[i],
    payload: payload?.[i],
    source: source?.[i],
  })) as Row[];
}

/** The records with these ascending ids, in that order. They are one parameter, so the statement is reused. */
export function recordsWithIds({ dialect }: Store, ids: number[]): RawBuilder<Row> {
  // SQLite keeps the left side of a cross join as the outer loop.
  return dialect === "sqlite"
    ? sql`(select records.* from json_each(${JSON.stringify(ids)}) cross join records on records.id = value)`
    : sql`(select * from records where id = any(${`{${ids.join()}}`}::bigint[]) order by id)`;
}
