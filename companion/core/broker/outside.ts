import { randomBytes } from "node:crypto";
import type { IConnackPacket, MqttClient } from "mqtt";
import { InputError, messageOf } from "../../../protocol/input-error.ts";
import type { PostgresCluster } from "../cluster/postgres.ts";
import type { Companion } from "../feature.ts";
import type { Ingest } from "../ingest/ingest.ts";
import { pause } from "../base/pause.ts";
import { SCAN_FILTERS } from "../base/topics.ts";
import { Broker } from "./broker.ts";
import {
  createClient,
  endClient,
  isWrongLogin,
  isWrongVersion,
  reasonOf,
  withoutLogin,
} from "./connection.ts";
import { Recording } from "./recording.ts";

const MAX_UNSENT_MESSAGES = 20_000;
const RETAIN_NOT_SUPPORTED = 0x9a;

type Parts = Pick<Companion, "config" | "log"> & {
  url: string;
  session: string;
  ingest: Ingest;
  cluster?: PostgresCluster;
};

/** Two connections: a persistent one that records, and a clean one on which features publish and subscribe. */
export class OutsideBroker extends Broker {
  connected = false;
  readonly url: string;
  readonly #parts: Parts;
  readonly #clientId: string;
  readonly #filters: string[];
  /** What another instance may have subscribed to. */
  readonly #possibleFilters: string[];
  readonly #recording: Recording;
  readonly #talker: MqttClient;
  #unsent = 0;
  #retains = true;
  #complaint: string | undefined;

  constructor(parts: Parts) {
    super(parts.log);
    const { config, url, session, ingest, cluster } = parts;
    const base = config.broker.clientId ?? `locator-${session}`;
    const filters = [...config.topics, ...SCAN_FILTERS];
    // Mosquitto 2.0 forgets shared subscriptions when it restarts. A scan is stored once however often it
    // comes, so every instance takes all of those.
    const shares = config.topics.map((filter) => `$share/locator-${session}/${filter}`);
    const sharing = cluster !== undefined && config.broker.shared;
    this.url = withoutLogin(url);
    this.#parts = parts;
    this.#clientId = sharing ? `${base}-${randomBytes(3).toString("hex")}` : base;
    this.#filters = sharing ? [...shares, ...SCAN_FILTERS] : filters;
    this.#possibleFilters = [...shares, ...filters];
    this.#recording = new Recording(config, url, this.#clientId, ingest);
    this.#talker = createClient(url, config, { clientId: `${this.#clientId}-out`, clean: true });
  }

  /** Waits for the first attempt. A broker that is down is tried again; a refused login is an error. */
  async start(): Promise<void> {
    const { cluster } = this.#parts;
    const { client } = this.#recording;
    await cluster?.holdSession(this.#clientId);
    cluster?.job("adopting sessions", [], (signal) => this.#adoptSessions(cluster, signal));
    client.on("close", () => {
      if (this.connected) this.#complain("the connection closed");
      this.connected = false;
    });
    await new Promise<void>((resolve, reject) => {
      client.on("connect", () => void this.#subscribeRecording().then(resolve));
      client.on("error", (error) => {
        if (isWrongVersion(error)) return;
        if (isWrongLogin(error)) reject(new InputError(`${this.url} refused the login: ${error.message}`));
        this.#complain(reasonOf(error));
        resolve();
      });
      setTimeout(resolve, 5000).unref();
      client.connect();
    });
    this.#startTalker();
  }

  async stop(): Promise<void> {
    if (this.will && this.#talker.connected)
      await this.publish(this.will.topic, this.will.payload, { retain: true });
    this.connected = false;
    await Promise.all([this.#recording.stop(), endClient(this.#talker)]);
  }

  async publish(topic: string, payload: string | Buffer, { retain = false } = {}): Promise<void> {
    if (this.#unsent >= MAX_UNSENT_MESSAGES)
      return this.log.warn({ topic }, "dropped a message: too many are unsent");
    this.#unsent++;
    const asRetained = retain && this.#retains;
    this.#talker.publish(topic, payload, { qos: 1, retain: asRetained }, (error) => {
      this.#unsent--;
      // It has waited for the connection, which showed that the broker retains nothing.
      if (error && asRetained && !this.#retains) void this.publish(topic, payload);
      else if (error) this.log.warn({ topic }, `could not publish: ${error.message}`);
    });
  }

  #startTalker(): void {
    const talker = this.#talker;
    talker.options.protocolVersion = this.#recording.client.options.protocolVersion;
    talker.options.will = this.will && { ...this.will, qos: 1, retain: true };
    talker.on("packetreceive", (packet) => packet.cmd === "connack" && this.#learn(packet));
    talker.on("message", (topic, payload) => this.deliver(topic, payload));
    talker.on("connect", () => {
      for (const { filter } of this.subscriptions) {
        talker.subscribe(filter, { qos: 1 }, (error) => error && this.log.warn({ filter }, error.message));
      }
      this.announceConnection();
    });
    talker.connect();
  }

  /** A broker without retained messages hangs up on a client that sends one. */
  #learn({ reasonCode, properties }: IConnackPacket): void {
    if (reasonCode && reasonCode !== RETAIN_NOT_SUPPORTED) return;
    const retains = !reasonCode && properties?.retainAvailable !== false;
    if (this.#retains && !retains) {
      this.log.warn(
        `${this.url} does not allow retained messages (Mosquitto's retain_available), so a client that ` +
          "connects later misses positions, zones and Home Assistant's entities until they are sent again",
      );
    }
    this.#retains = retains;
    if (this.#talker.options.will) this.#talker.options.will.retain = retains;
  }

  async #subscribeRecording(): Promise<void> {
    const { client } = this.#recording;
    // QoS 2 would gain nothing: redeliveries are recognised by their content.
    const qos = this.#parts.config.broker.qos === 0 ? 0 : 1;
    const results = await Promise.allSettled(
      this.#filters.map((filter) => client.subscribeAsync(filter, { qos })),
    );
    results.forEach((result, index) => {
      if (result.status === "fulfilled") return;
      this.log.warn({ filter: this.#filters[index] }, `could not subscribe: ${messageOf(result.reason)}`);
    });
    // A broker's rules may allow phones' topics and forbid devices', or the reverse.
    this.connected = client.connected && results.some(({ status }) => status === "fulfilled");
    if (this.connected && this.#complaint !== undefined) this.log.info(`connected to ${this.url}`);
    this.#complaint = undefined;
  }

  /** Once for each cause, not for each attempt. */
  #complain(cause: string): void {
    if (cause !== this.#complaint) this.log.warn(`no connection to ${this.url}, trying again: ${cause}`);
    this.#complaint = cause;
  }

  /** A broker goes on dealing shared messages to the session of an instance that has gone. */
  async #adoptSessions(cluster: PostgresCluster, signal: AbortSignal): Promise<void> {
    const { config, url, ingest } = this.#parts;
    for (let suspects: string[] = []; !signal.aborted; await pause(1000, signal)) {
      // Until this instance has subscribed, those sessions are the only place for new messages.
      const abandoned = this.connected ? await cluster.abandonedSessions() : [];
      // Twice in a row, because after a restart of the database every session looks abandoned for a moment.
      for (const clientId of abandoned.filter((id) => suspects.includes(id))) {
        const session = new Recording(config, url, clientId, ingest);
        session.client.options.protocolVersion = this.#recording.client.options.protocolVersion;
        await session.drain(this.#possibleFilters, signal);
        await cluster.forgetSession(clientId);
        this.log.info(`took over the messages of ${clientId}`);
      }
      suspects = abandoned;
    }
  }
}
