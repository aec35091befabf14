import { CompiledQuery, type Kysely } from "kysely";
import type { Event, EventBus, Events } from "./events.ts";
import type { DeviceName } from "../base/names.ts";
import type { Logger } from "../base/log.ts";
import type { Tables } from "./tables.ts";

export type Db = Kysely<Tables>;

export interface Device extends DeviceName {
  id: number;
}

export type DeletedRecord = { id: number; tst: number; source: string; scan_id: number | null };

/** How a feature's own data follows deletions. */
export interface Cleanup {
  /** Just before the device's row goes. */
  device?(tx: Transaction, device: Device): unknown;
  /** Ends what others can reach without a login, when this user is removed or asks for that. */
  shares?(tx: Transaction, user: string): unknown;
  /** Points that were deleted singly, rather than with their device or for their age. */
  records?(tx: Transaction, device: Device, deleted: DeletedRecord[]): unknown;
  /** Hourly, on one instance. `before` is the retention limit, if there is one. */
  expire?(store: Store, before: number | undefined): unknown;
}

/** A device's tracker id: the one in the `tids` setting, or the one that it sent, or the end of its name. */
export type TidOf = (name: DeviceName, sent?: string) => string;

export interface Transaction {
  /** The only handle to use until the transaction ends. */
  db: Db;
  cleanups: Cleanup[];
  tidOf: TidOf;
  /** Sends the event if and when the transaction commits. */
  emit<Name extends keyof Events>(name: Name, payload: Events[Name]): void;
  hasEmitted(name: keyof Events): boolean;
  /** Runs before the events are sent, and must not throw. */
  afterCommit(action: () => unknown): void;
  /** Undoes what `work` has done if it throws, and then gives the error. The transaction goes on. */
  attempt(work: () => unknown): Promise<Error | undefined>;
}

/** What SQLite and PostgreSQL do differently. */
export interface Backend {
  dialect: "sqlite" | "postgres";
  db: Db;
  /** Starts a transaction and waits until it is the only writer. */
  begin: string;
  /** Has the commit carry these events to other instances. */
  announce?(db: Db, events: Event[]): Promise<void>;
}

export class Store {
  /** Whether this is a command's store, of whose commits a server has to be told. */
  beside = true;
  readonly dialect: Backend["dialect"];
  readonly db: Db;
  readonly cleanups: Cleanup[];
  readonly log: Logger;
  readonly #backend: Backend;
  readonly #events: EventBus;

  constructor(
    backend: Backend,
    events: EventBus,
    cleanups: Cleanup[],
    log: Logger,
    readonly tidOf: TidOf,
  ) {
    this.dialect = backend.dialect;
    this.db = backend.db;
    this.cleanups = cleanups;
    this.log = log;
    this.#backend = backend;
    this.#events = events;
  }

  /**
   * One durable transaction. Writers take turns, also across instances, so that a check and the write that
   * follows it cannot race, and ids become visible in order.
   */
  async write<Result>(work: (tx: Transaction) => Promise<Result>): Promise<Result> {
    const events: Event[] = this.beside ? [["elsewhere", null]] : [];
    const actions: (() => unknown)[] = [];
    const result = await this.db.connection().execute(async (db) => {
      const run = (statement: string): Promise<unknown> => db.executeQuery(CompiledQuery.raw(statement));
      const tx: Transaction = {
        db,
        cleanups: this.cleanups,
        tidOf: this.tidOf,
        emit: (...event: unknown[]) => void events.push(event as Event),
        hasEmitted: (name) => events.some(([emitted]) => emitted === name),
        afterCommit: (action) => void actions.push(action),
        async attempt(work) {
          const kept = [events.length, actions.length] as const;
          await run("savepoint attempt");
          let failure: Error | undefined;
          try {
            await work();
          } catch (error) {
            failure = error as Error;
            [events.length, actions.length] = kept;
            await run("rollback to attempt").catch(() => Promise.reject(error));
          }
          await run("release attempt");
          return failure;
        },
      };
      try {
        await run(this.#backend.begin);
        const result = await work(tx);
        if (events.length > 0) await this.#backend.announce?.(db, events);
        // PostgreSQL answers a commit after a swallowed error by rolling back in silence; the select fails instead.
        await run(this.dialect === "postgres" ? "select 1; commit" : "commit");
        return result;
      } catch (error) {
        // A full disk or a lost connection has rolled back already.
        await run("rollback").catch(() => undefined);
        throw error;
      }
    });
    for (const action of actions) action();
    this.#events.dispatch(events, true);
    return result;
  }
}

/** Splits a list so that one statement stays within both databases' limits on parameters. */
export function chunks<Item>(items: Item[], size = 200): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, n) =>
    items.slice(n * size, (n + 1) * size),
  );
}

export function groupBy<Item, Key>(items: Item[], keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map(items.map((item) => [keyOf(item), [] as Item[]]));
  for (const item of items) groups.get(keyOf(item))!.push(item);
  return groups;
}
