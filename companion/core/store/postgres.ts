import { randomUUID } from "node:crypto";
import { Kysely, PostgresDialect, sql } from "kysely";
import pg from "pg";
import { InputError, messageOf } from "../../../protocol/input-error.ts";
import type { Event } from "./events.ts";
import type { Logger } from "../base/log.ts";
import type { Backend, Db } from "./store.ts";

export const EVENT_CHANNEL = "locator_events";
/** A notification holds under 8,000 bytes. */
const FRAGMENT_CHARACTERS = 7800;

export interface PostgresBackend extends Backend {
  /** A connection outside the pool, not yet connected. */
  createClient(): pg.Client;
  /** Gives the events of another instance's commit once `fragment` completes them. */
  assemble(fragment: string): Event[];
}

/** Fragments are `<sender> <how many follow> <text>`; one commit's arrive together and in order. */
function eventCodec(): Pick<PostgresBackend, "announce" | "assemble"> {
  const sender = randomUUID();
  let parts: string[] = [];
  return {
    async announce(db, events) {
      const text = Buffer.from(JSON.stringify(events)).toString("base64");
      const count = Math.ceil(text.length / FRAGMENT_CHARACTERS);
      const fragments = Array.from({ length: count }, (_, n) => {
        const part = text.slice(n * FRAGMENT_CHARACTERS, (n + 1) * FRAGMENT_CHARACTERS);
        return `${sender} ${count - n - 1} ${part}`;
      });
      await sql`select pg_notify(${EVENT_CHANNEL}, f) from unnest(${fragments}::text[]) f`.execute(db);
    },
    assemble(fragment) {
      const [from, left, part = ""] = fragment.split(" ");
      if (from === sender) return [];
      parts.push(part);
      if (left !== "0") return [];
      const text = parts.join("");
      parts = [];
      return JSON.parse(Buffer.from(text, "base64").toString()) as Event[];
    },
  };
}

export async function openPostgres(url: string, log: Logger): Promise<PostgresBackend> {
  const types = new pg.TypeOverrides();
  types.setTypeParser(pg.types.builtins.INT8, Number);
  const options = { connectionString: url, types, keepAlive: true, connectionTimeoutMillis: 10_000 };
  const pool = new pg.Pool(options);
  pool.on("error", (error) => log.warn(`lost a connection to PostgreSQL: ${error.message}`));
  // The query that was running reports the error; unheard, the event would end the process.
  pool.on("connect", (client) => client.on("error", () => undefined));
  const db: Db = new Kysely({ dialect: new PostgresDialect({ pool }) });
  try {
    await sql`select 1`.execute(db);
  } catch (error) {
    await db.destroy();
    throw new InputError(`cannot open the PostgreSQL database: ${messageOf(error)}`);
  }
  return {
    dialect: "postgres",
    db,
    // The time-out frees the lock from an instance that froze while it held it.
    begin:
      "begin; set local idle_in_transaction_session_timeout = '60s'; " +
      "select pg_advisory_xact_lock(hashtextextended('locator write', 0))",
    createClient: () => new pg.Client({ ...options, query_timeout: 10_000 }),
    ...eventCodec(),
  };
}
