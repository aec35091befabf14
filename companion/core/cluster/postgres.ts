import { sql } from "kysely";
import type { Client } from "pg";
import { InputError, messageOf } from "../../../protocol/input-error.ts";
import { shielded, type Logger } from "../base/log.ts";
import { pause } from "../base/pause.ts";
import type { EventBus } from "../store/events.ts";
import { EVENT_CHANNEL, type PostgresBackend } from "../store/postgres.ts";
import { Cluster } from "./cluster.ts";

/** A standby asks for the lead this often. The leader only has to keep its connection from timing out. */
const BEAT_MS = { standby: 500, leader: 15_000 };

async function tryLock(client: Client, name: string): Promise<boolean> {
  const query = "select pg_try_advisory_lock(hashtextextended($1, 0)) as won";
  return (await client.query<{ won: boolean }>(query, [name])).rows[0]?.won === true;
}

/**
 * One connection hears the other instances' events and holds this one's advisory locks: the lead, and its
 * broker session. PostgreSQL releases them when the instance dies.
 */
export class PostgresCluster extends Cluster {
  readonly #stopping = new AbortController();
  #client: Client | undefined;
  #lost = new AbortController();
  #session: string | undefined;
  #beating: Promise<void> | undefined;

  constructor(
    private readonly backend: PostgresBackend,
    events: EventBus,
    log: Logger,
  ) {
    super(events, log);
  }

  override async start(): Promise<void> {
    await this.#beat();
    this.#beating = this.#keepBeating();
  }

  override async stop(): Promise<void> {
    this.#stopping.abort();
    this.#lost.abort();
    await this.#beating;
    await this.#disconnect();
  }

  /** Before `start`. Records a broker session before it exists, so that another instance can empty it if this one dies. */
  async holdSession(clientId: string): Promise<void> {
    this.#session = clientId;
    await this.#connect();
  }

  async abandonedSessions(): Promise<string[]> {
    const rows = await this.backend.db
      .selectFrom("sessions")
      .select("client_id")
      .where(sql<boolean>`pg_try_advisory_xact_lock(hashtextextended(client_id, 0))`)
      .execute();
    return rows.map((row) => row.client_id).filter((id) => id !== this.#session);
  }

  async forgetSession(clientId: string): Promise<void> {
    await this.backend.db.deleteFrom("sessions").where("client_id", "=", clientId).execute();
  }

  async #connect(): Promise<Client> {
    const client = (this.#client = this.backend.createClient());
    const lost = (this.#lost = new AbortController());
    client.on("error", () => lost.abort());
    client.on("notification", ({ payload = "" }) => {
      void shielded(this.log, "reading an event", () =>
        this.events.dispatch(this.backend.assemble(payload), false),
      );
    });
    await client.connect();
    // Or a machine that vanishes keeps its locks for as long as TCP takes to notice.
    await client.query(`set idle_session_timeout = '60s'; listen ${EVENT_CHANNEL}`);
    if (this.#session && !(await tryLock(client, this.#session))) {
      throw new InputError(
        "another instance holds this broker session; broker.shared must be true for several",
      );
    }
    await this.#registerSession(client);
    // Whatever was said while there was no connection is missed.
    this.events.dispatch([["elsewhere", null]], false);
    return client;
  }

  async #registerSession(client: Client): Promise<void> {
    if (this.#session)
      await client.query("insert into sessions values ($1) on conflict do nothing", [this.#session]);
  }

  async #disconnect(): Promise<void> {
    await this.endTerm();
    await this.#client?.end();
    this.#client = undefined;
  }

  async #beat(): Promise<void> {
    const client = this.#client ?? (await this.#connect());
    // Again each time, in case another instance took this one for dead.
    await this.#registerSession(client);
    if (this.leading) return void (await client.query("select 1"));
    if (await tryLock(client, "locator lead")) this.beginTerm();
  }

  async #keepBeating(): Promise<void> {
    const { signal } = this.#stopping;
    for (let healthy = true; !signal.aborted; await pause(BEAT_MS.standby, signal)) {
      if (this.leading) await pause(BEAT_MS.leader, this.#lost.signal);
      if (signal.aborted) return;
      try {
        await this.#beat();
        healthy = true;
      } catch (error) {
        if (healthy) this.log.warn(`lost touch with the other instances: ${messageOf(error)}`);
        healthy = false;
        await this.#disconnect();
      }
    }
  }
}
