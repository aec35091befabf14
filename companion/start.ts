import { randomBytes } from "node:crypto";
import type { AddressInfo } from "node:net";
import { InputError } from "../protocol/input-error.ts";
import { Access } from "./core/access/access.ts";
import { isLoopback } from "./core/access/hosts.ts";
import { listening, urlOf } from "./core/base/listening.ts";
import { shielded } from "./core/base/log.ts";
import { Metrics } from "./core/base/metrics.ts";
import { byDevice, deviceKey } from "./core/base/names.ts";
import type { Broker } from "./core/broker/broker.ts";
import { sessionName } from "./core/broker/session-name.ts";
import { Cluster } from "./core/cluster/cluster.ts";
import { Followers } from "./core/cluster/follow.ts";
import type { PostgresCluster } from "./core/cluster/postgres.ts";
import { looksLikeGuard } from "./core/config/doubts.ts";
import { merge } from "./core/config/load.ts";
import type { Config } from "./core/config/schema.ts";
import type { Companion, Feature, PubListener, Stop } from "./core/feature.ts";
import { deviceRoutes } from "./core/http/devices.ts";
import { pubRoutes } from "./core/http/pub.ts";
import { scanRoutes } from "./core/http/scans.ts";
import { createServer } from "./core/http/server.ts";
import { statusRoutes } from "./core/http/status.ts";
import { encrypt } from "./core/ingest/encryption.ts";
import { Ingest } from "./core/ingest/ingest.ts";
import { ORIGIN_FIELD } from "./core/ingest/reader.ts";
import { openCompanion, type OpenCompanion, type OpenOptions } from "./core/open.ts";
import { readMeta, writeMeta } from "./core/store/meta.ts";
import { watchNotices } from "./core/store/notices.ts";
import type { PostgresBackend } from "./core/store/postgres.ts";
import { saveSpellings } from "./core/store/spellings.ts";
import { lockFolder } from "./core/store/sqlite.ts";
import type { Store } from "./core/store/store.ts";
import { ServerClock } from "./core/timeline/server-clock.ts";
import { FEATURES } from "./features/index.ts";

const RETRY_USERS_MS = 1000;

export interface StartOptions extends OpenOptions {
  /** 0 takes any free port. */
  httpPort?: number;
  mqttPort?: number;
  /** An outside broker's address, in place of the embedded one. */
  broker?: string;
  logLevel?: Config["logLevel"];
  features?: Feature[];
}

export interface RunningCompanion extends Companion {
  url: string;
  mqttUrl: string;
  /** Every route that was registered. */
  routes: { method: string; url: string }[];
  /** Commits what has arrived, and closes everything. */
  stop(): Promise<void>;
}

/** Registers what to undo at the stop, which runs in reverse order. */
type Defer = (stop: Stop) => void;

/** A random name for this database, the same for all instances that share it. */
async function originOf(store: Store): Promise<string> {
  const create = (): Promise<string> =>
    store.write(async (tx) => {
      const origin = (await readMeta(tx.db, "origin")) ?? randomBytes(4).toString("hex");
      await writeMeta(tx, "origin", origin);
      return origin;
    });
  return (await readMeta(store.db, "origin")) ?? create();
}

async function startAccess({ store, config, events, log }: OpenCompanion): Promise<Access> {
  const access = new Access(store, config);
  await access.refresh();
  const hosts = config.broker.url ? [config.http.host] : [config.http.host, config.mqtt.host];
  const exposed = hosts.find((host) => !isLoopback(host));
  if (exposed !== undefined && access.anonymous.valid && !config.allowAnonymous) {
    throw new InputError(
      `will not listen on ${exposed} without users, because anyone could read and delete your locations; ` +
        `add one with "locator user add NAME", or pass --allow-anonymous`,
    );
  }
  const refresh = (): Promise<unknown> =>
    access.refresh().catch((err: unknown) => {
      log.debug({ err }, "cannot read users");
      setTimeout(refresh, RETRY_USERS_MS).unref();
    });
  events.on("elsewhere", refresh);
  return access;
}

/** PostgreSQL's client and each kind of broker are loaded only where they are used. */
async function joinCluster({ backend, events, log }: OpenCompanion): Promise<PostgresCluster | undefined> {
  if (backend.dialect !== "postgres") return undefined;
  return new (await import("./core/cluster/postgres.ts")).PostgresCluster(
    backend as PostgresBackend,
    events,
    log,
  );
}

async function createBroker(
  parts: Pick<Companion, "config" | "store" | "access" | "log" | "metrics">,
  recording: { session: string; ingest: Ingest; cluster?: PostgresCluster },
): Promise<Broker> {
  const { url } = parts.config.broker;
  if (url)
    return new (await import("./core/broker/outside.ts")).OutsideBroker({ ...parts, ...recording, url });
  return (await import("./core/broker/embedded.ts")).EmbeddedBroker.create(parts, recording.ingest);
}

function ownTracksPublisher(config: Config, broker: Broker, origin: string): Companion["publishOwnTracks"] {
  const keyOf = byDevice(config.keys);
  return (name, message, { subtopic, ...options } = {}) => {
    const signed = { ...message, [ORIGIN_FIELD]: origin };
    const key = keyOf(name);
    const topic = `owntracks/${deviceKey(name)}${subtopic ? `/${subtopic}` : ""}`;
    return broker.publish(topic, JSON.stringify(key === undefined ? signed : encrypt(signed, key)), options);
  };
}

async function serve(open: OpenCompanion, defer: Defer): Promise<Omit<RunningCompanion, "stop">> {
  const { config, configOf, store, events, log } = open;
  for (const warning of open.warnings) log.warn(warning);
  for (const key of open.unknownKeys) {
    const fault = `the configuration's "${key}" is no setting`;
    if (looksLikeGuard(key))
      throw new InputError(`${fault}, but looks like a guard; check its spelling and indent`);
    log.warn(`${fault}, and is ignored`);
  }
  const shared = await joinCluster(open);
  store.beside = false;
  if (!shared) {
    defer(lockFolder(config.data));
    defer(watchNotices(config.data, () => events.dispatch([["elsewhere", null]], false)));
  }
  const cluster = shared ?? new Cluster(events, log);
  const origin = await originOf(store);
  const [access, clock] = [await startAccess(open), await ServerClock.open(store.db)];
  const parts = { config, store, events, log, access, clock, metrics: new Metrics() };
  const ingest = new Ingest(parts, origin);
  const followers = new Followers(parts, cluster);
  ingest.onCommit(saveSpellings);
  ingest.onCommit(async (tx, few) => (few ? followers.joinCommit(tx) : undefined));
  defer(() => ingest.settled());
  const session = await sessionName(parts, origin);
  const broker = await createBroker(parts, { session, ingest, cluster: shared });
  defer(() => broker.stop());
  const http = await createServer(config, access, log);
  broker.serveOn?.(http);
  const routes: RunningCompanion["routes"] = [];
  http.addHook(
    "onRoute",
    ({ method, url }) => void routes.push(...[method].flat().map((method) => ({ method, url }))),
  );

  const pubListeners: PubListener[] = [];
  const companion: Companion = {
    ...parts,
    configOf,
    broker,
    http,
    job: cluster.job,
    followRecords: (name, follower) => followers.add("records", name, follower),
    followScans: (name, follower) => followers.add("scans", name, follower),
    publishOwnTracks: ownTracksPublisher(config, broker, origin),
    onPub: (listener) => void pubListeners.push(listener),
  };
  statusRoutes(companion, ingest, cluster, followers);
  pubRoutes(companion, ingest, pubListeners);
  for (const register of [scanRoutes, deviceRoutes]) register(companion);
  for (const feature of open.features) {
    await http.register(async (scope) => {
      const stop = await feature.start({ ...companion, http: scope }, configOf(feature));
      if (stop) defer(stop);
    });
  }

  defer(() => cluster.stop());
  await broker.start();
  await cluster.start();
  defer(() => http.close());
  await listening("HTTP", "--http-port", http.listen({ host: config.http.host, port: config.http.port }));
  return {
    ...companion,
    routes,
    url: urlOf("http", http.server.address() as AddressInfo),
    mqttUrl: broker.url,
  };
}

/** Resolves when the companion is recording and serving. If it cannot, whatever did start is stopped. */
export async function startCompanion(options: StartOptions = {}): Promise<RunningCompanion> {
  const { httpPort, mqttPort, broker, logLevel, features = FEATURES } = options;
  const overrides = { http: { port: httpPort }, mqtt: { port: mqttPort }, broker: { url: broker }, logLevel };
  const open = await openCompanion({ ...options, settings: merge(options.settings, overrides) }, features);

  const stops: Stop[] = [open.close];
  let stopped: Promise<void> | undefined;
  const stopAll = async (): Promise<void> => {
    for (const stop of stops.reverse()) await shielded(open.log, "a step of stopping", stop);
  };
  try {
    return { ...(await serve(open, (stop) => stops.push(stop))), stop: () => (stopped ??= stopAll()) };
  } catch (error) {
    await stopAll();
    throw error;
  }
}
