import { createLog, type Logger } from "./base/log.ts";
import { byDevice, deviceKey, spellings } from "./base/names.ts";
import { parseTopic } from "./base/topics.ts";
import { emptyLog } from "./store/erasure.ts";
import { loadConfig, merge, type ConfigOptions, type LoadedConfig } from "./config/load.ts";
import type { Feature } from "./feature.ts";
import { EventBus } from "./store/events.ts";
import { migrate } from "./store/migrate.ts";
import { notifyServer } from "./store/notices.ts";
import { loadSpellings } from "./store/spellings.ts";
import { existingSqliteFile, openSqlite, sqliteFile } from "./store/sqlite.ts";
import { Store, type Backend, type TidOf } from "./store/store.ts";
import { CORE_MIGRATIONS } from "./store/schema.ts";

export interface OpenOptions extends ConfigOptions {
  /** A PostgreSQL address. Without one the database is a SQLite file in the data folder. */
  db?: string;
  /** Refuse to create a SQLite database, so that a mistyped folder does not pass as an empty history. */
  mustExist?: boolean;
}

export interface OpenCompanion extends LoadedConfig {
  features: Feature[];
  backend: Backend;
  store: Store;
  events: EventBus;
  log: Logger;
  close(): Promise<void>;
}

async function openBackend({ config }: LoadedConfig, log: Logger, mustExist = false): Promise<Backend> {
  if (config.db) return (await import("./store/postgres.ts")).openPostgres(config.db, log);
  return openSqlite(mustExist ? existingSqliteFile(config.data) : sqliteFile(config.data));
}

function trackerIds(byTopic: Record<string, string>): TidOf {
  const entries = Object.entries(byTopic).flatMap(([topic, tid]) => {
    const name = parseTopic(topic, (spelt) => spelt);
    return name ? [[deviceKey(name), tid] as const] : [];
  });
  const tidOf = byDevice(Object.fromEntries(entries));
  return (name, sent) => tidOf(name) ?? sent ?? name.device.slice(-2);
}

/** The configuration and an up-to-date store, without serving. A server may be using the same store. */
export async function openCompanion(options: OpenOptions, features: Feature[]): Promise<OpenCompanion> {
  const loaded = loadConfig({ ...options, settings: merge(options.settings, { db: options.db }) }, features);
  const log = createLog(loaded.config.logLevel);
  const events = new EventBus(log);
  const backend = await openBackend(loaded, log, options.mustExist);
  const cleanups = features.flatMap((feature) => feature.cleanup ?? []);
  const store = new Store(backend, events, cleanups, log, trackerIds(loaded.config.tids));
  events.on("recordsDeleted", () => emptyLog(store.db));
  if (backend.dialect === "sqlite")
    events.on("elsewhere", () => store.beside && notifyServer(loaded.config.data));
  const close = (): Promise<void> => backend.db.destroy();
  try {
    await migrate(store, [{ name: "core", migrations: CORE_MIGRATIONS }, ...features], loaded.config.data);
    for (const map of [spellings.held, spellings.unsaved]) map.clear();
    await loadSpellings(store.db);
  } catch (error) {
    await close();
    throw error;
  }
  return { ...loaded, features, backend, store, events, log, close };
}
