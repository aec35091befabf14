import type { FastifyInstance } from "fastify";
import type { ZodType } from "zod";
import type { Access } from "./access/access.ts";
import type { Logger } from "./base/log.ts";
import type { Message } from "./base/message.ts";
import type { Metrics } from "./base/metrics.ts";
import type { DeviceName } from "./base/names.ts";
import type { Broker, PublishOptions } from "./broker/broker.ts";
import type { Cluster } from "./cluster/cluster.ts";
import type { Follower, Report } from "./cluster/follow.ts";
import type { Config } from "./config/schema.ts";
import type { EventBus } from "./store/events.ts";
import type { Migration } from "./store/migrate.ts";
import type { StoredScan } from "./store/scan-rows.ts";
import type { Cleanup, Store } from "./store/store.ts";
import type { ServerClock } from "./timeline/server-clock.ts";

export type Stop = () => unknown;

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
  clock: ServerClock;
  /** Background work, on one instance of a cluster. */
  job: Cluster["job"];
  /** On that instance, from a durable cursor of that name. A row that makes the follower throw is skipped. */
  followRecords(name: string, follower: Follower<Report>): void;
  /** As `followRecords`. A scan comes again when it gains a location or its time changes. */
  followScans(name: string, follower: Follower<StoredScan>): void;
  /** Publishes under `owntracks/`, marked so that it is not recorded when it comes back. */
  publishOwnTracks(
    name: DeviceName,
    message: object,
    options?: PublishOptions & { subtopic?: string },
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
