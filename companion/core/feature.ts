import type { FastifyInstance } from "fastify";
import type { ZodType } from "zod";
import type { Access } from "./access/access.ts";
import type { Logger } from "./base/log.ts";
import type { Message } from "./base/message.ts";
import type { Metrics } from "./base/metrics.ts";
import type { DeviceName } from "./base/names.ts";
import type { Broker } from "./broker/broker.ts";
import type { Config } from "./config/schema.ts";
import type { EventBus, StoredRecord } from "./store/events.ts";
import type { StoredScan } from "./store/scan-rows.ts";
import type { Cleanup, Store, Transaction } from "./store/store.ts";
import type { Migration } from "./store/migrate.ts";

export type Stop = () => unknown;

/** Gets rows in commit order, at least once. Calling `advance` in its own transaction makes that exactly once. */
export type Follower<Row> = (rows: Row[], advance: (tx: Transaction) => Promise<void>) => unknown;

/** Gives further objects for the reply to a message that came by `POST /pub`. */
export type PubListener = (name: DeviceName, message: Message) => object[] | Promise<object[]>;

/** What a running companion offers its features. */
export interface Companion {
  config: Config;
  configOf<Section>(feature: Feature<Section>): Section;
  store: Store;
  events: EventBus;
  log: Logger;
  metrics: Metrics;
  access: Access;
  broker: Broker;
  /** A scope of the feature's own. Host, origin and login are checked before its routes run. */
  http: FastifyInstance;
  /** Runs `work` on one instance of a cluster until `signal` aborts, and again if it throws. */
  lead(work: (signal: AbortSignal) => Promise<void>): void;
  /** On the leading instance, from a durable cursor of that name. */
  followRecords(cursor: string, follower: Follower<StoredRecord>): void;
  /** As `followRecords`. A scan comes again when it gains a date or a location. */
  followScans(cursor: string, follower: Follower<StoredScan>): void;
  /** Publishes under `owntracks/`, marked so that it is not recorded when it comes back. */
  publishOwnTracks(
    name: DeviceName,
    message: object,
    options?: { subtopic?: string; retain?: boolean },
  ): Promise<void>;
  onPub(listener: PubListener): void;
}

export interface Feature<Section = unknown> {
  name: string;
  /** An object schema of the top-level keys that it reads from the configuration. */
  config?: ZodType<Section>;
  /** Those keys, from the OwnTracks Recorder's `OTR_*` variables. */
  fromRecorder?(variables: Record<string, string | undefined>): object;
  /** Append only: a migration's version is its place in the list. */
  migrations?: Migration[];
  cleanup?: Cleanup;
  start(companion: Companion, config: Section): Stop | void | Promise<Stop | void>;
}

export function defineFeature<Section>(feature: Feature<Section>): Feature<Section> {
  return feature;
}
