import { once } from "node:events";
import { createServer, type AddressInfo, type Server, type Socket } from "node:net";
import { createServer as createTlsServer, TLSSocket } from "node:tls";
import { Aedes, type AuthenticateError, type Client, type PublishPacket } from "aedes";
import { messageOf } from "../../../protocol/input-error.ts";
import type { Caller } from "../access/access.ts";
import { MAX_TOPIC_BYTES } from "../base/limits.ts";
import { listening, urlOf } from "../base/listening.ts";
import type { Companion } from "../feature.ts";
import type { Ingest } from "../ingest/ingest.ts";
import { Broker } from "./broker.ts";
import { readCertificates } from "./certificates.ts";
import { onceEach } from "./once-each.ts";
import { packetLimit } from "./packet-limit.ts";
import { guardQueues } from "./queues.ts";
import { Retained } from "./retained.ts";

/** A subscriber that stops reading holds up publishers until it is dropped. */
const STALLED_SUBSCRIBER_MS = 5000;
const CONNACK = { unavailable: 3, badLogin: 4 };

type Parts = Pick<Companion, "config" | "store" | "access" | "log" | "metrics">;

const bytesOf = (payload: string | Buffer): Buffer =>
  typeof payload === "string" ? Buffer.from(payload) : payload;

/** aedes, with the commit placed before its acknowledgement and the users' rights applied to each message. */
export class EmbeddedBroker extends Broker {
  connected = false;
  url = "";
  readonly #parts: Parts;
  readonly #ingest: Ingest;
  readonly #aedes: Aedes;
  readonly #retained: Retained;
  readonly #callers = new WeakMap<Client, Caller>();
  readonly #servers: Server[] = [];
  readonly #sockets = new Set<Socket>();

  private constructor(parts: Parts, ingest: Ingest) {
    super(parts.log);
    this.#parts = parts;
    this.#ingest = ingest;
    this.#retained = new Retained(parts.store);
    ingest.onCommit((tx) => this.#retained.joinCommit(tx));
    this.#aedes = new Aedes({
      drainTimeout: STALLED_SUBSCRIBER_MS,
      authenticate: (client, name, password, done) =>
        void this.#login(client, name, password?.toString()).then(
          () => done(null, true),
          (error: AuthenticateError) => done(error, false),
        ),
      authorizePublish: (client, packet, done) => this.#receive(client, packet, done),
      // Any filter may be subscribed to; what matches it is checked message by message.
      authorizeForward: (client, packet) => {
        const caller = this.#callers.get(client);
        const allowed = caller && parts.access.mayReceive(caller, packet.topic);
        return allowed && isFirstCopy(client, packet) ? packet : null;
      },
    });
    const isFirstCopy = onceEach(this.#aedes);
    parts.metrics.gauge(
      "mqtt_clients",
      "Clients of the embedded broker.",
      () => this.#aedes.connectedClients,
    );
  }

  /** A broker that features can publish on, but that accepts no connections before `start`. */
  static async create(parts: Parts, ingest: Ingest): Promise<EmbeddedBroker> {
    const broker = new EmbeddedBroker(parts, ingest);
    await broker.#restore();
    return broker;
  }

  async start(): Promise<void> {
    const { config } = this.#parts;
    const { port, tls } = config.mqtt;
    this.url = await this.#listen("mqtt", createServer(this.#serve), port, "--mqtt-port");
    if (tls) {
      // A certificate is one way to log in; devices without one use a password.
      const options = {
        ...readCertificates(config.folder, tls),
        requestCert: !!tls.ca,
        rejectUnauthorized: false,
      };
      await this.#listen("mqtts", createTlsServer(options, this.#serve), tls.port, "mqtt.tls.port");
    }
    this.connected = true;
    this.announceConnection();
  }

  async stop(): Promise<void> {
    if (this.connected && this.will) await this.publish(this.will.topic, this.will.payload, { retain: true });
    this.connected = false;
    for (const server of this.#servers) server.close();
    await this.#ingest.settled();
    await new Promise<void>((resolve) => this.#aedes.close(resolve));
    for (const socket of this.#sockets) socket.destroy();
    await this.#retained.save();
  }

  async publish(topic: string, payload: string | Buffer, { retain = false } = {}): Promise<void> {
    if (this.#aedes.closed) return;
    if (retain) this.#retained.note(topic, bytesOf(payload), true);
    await this.#send(topic, bytesOf(payload), retain);
  }

  #send(topic: string, payload: Buffer, retain: boolean): Promise<void> {
    const packet = { cmd: "publish", topic, payload, qos: 1, retain, dup: false } as const;
    return new Promise((resolve) => {
      // A subscriber that has stopped reading holds up aedes's callback.
      const timer = setTimeout(resolve, 100);
      this.#aedes.publish(packet, () => resolve(clearTimeout(timer)));
    });
  }

  override retainedTopics(): string[] {
    return [...this.#retained.topics];
  }

  async #restore(): Promise<void> {
    const messages = await this.#retained.load();
    await this.#aedes.listen();
    guardQueues(this.#aedes, (clientId, topic) => {
      const { access } = this.#parts;
      return access.mayReceive(access.loginAs(clientId.split("/")[0] ?? "") ?? access.anonymous, topic);
    });
    await Promise.all(messages.map(({ topic, payload }) => this.#send(topic, payload, true)));
    this.#aedes.on("publish", ({ topic, payload }) => this.deliver(topic, bytesOf(payload)));
    this.#aedes.on("clientError", (client, error) => this.log.debug({ client: client.id }, error.message));
  }

  async #listen(scheme: string, server: Server, port: number, setting: string): Promise<string> {
    this.#servers.push(server);
    server.on("connection", (socket) => {
      this.#sockets.add(socket.setNoDelay().on("close", () => this.#sockets.delete(socket)));
    });
    await listening("MQTT", setting, once(server.listen(port, this.#parts.config.mqtt.host), "listening"));
    return urlOf(scheme, server.address() as AddressInfo);
  }

  readonly #serve = (socket: Socket): void => {
    const client = this.#aedes.handle(socket);
    const exceeded = packetLimit();
    socket.on("data", (chunk) => {
      const limit = exceeded(chunk);
      if (limit === undefined) return;
      this.log.warn({ client: client.id }, `dropped a client whose packet is over ${limit} bytes`);
      socket.destroy();
    });
  };

  async #identify(socket: Socket, name?: string, password = ""): Promise<Caller | undefined> {
    const { access, config } = this.#parts;
    const certified = socket instanceof TLSSocket && socket.authorized;
    // Without users, an authority for client certificates is the only lock there is.
    const uncertified = socket instanceof TLSSocket && config.mqtt.tls?.ca !== undefined && !certified;
    if (access.anonymous.valid) return uncertified ? undefined : access.anonymous;
    const holder = certified
      ? access.loginAs(String(socket.getPeerCertificate().subject?.CN ?? ""))
      : undefined;
    return (
      holder ?? (name === undefined ? undefined : access.login(name, password, socket.remoteAddress ?? ""))
    );
  }

  async #login(client: Client, name?: string, password?: string): Promise<void> {
    const socket = client.conn as Socket;
    const refuse = (cause: string, returnCode: number): never => {
      this.log.warn(
        { user: name?.slice(0, 100), address: socket.remoteAddress },
        `refused an MQTT login: ${cause}`,
      );
      throw Object.assign(new Error(cause), { returnCode });
    };
    const caller = await this.#identify(socket, name, password).catch((error: unknown) =>
      refuse(messageOf(error), CONNACK.unavailable),
    );
    if (!caller) return refuse("wrong name, password or certificate", CONNACK.badLogin);
    this.#callers.set(client, caller);
    // Or one user could end another's session by borrowing its client id.
    (client as { id: string }).id = `${caller.name ?? ""}/${client.id}`;
  }

  /** An error ends the connection without an acknowledgement, so the sender keeps its message. */
  #receive(client: Client | null, packet: PublishPacket, done: (error?: Error) => void): void {
    const { topic, payload, dup, retain } = packet;
    const caller = client && this.#callers.get(client);
    if (!this.connected) return done(new Error("the companion is stopping"));
    const storable = Buffer.byteLength(topic) <= MAX_TOPIC_BYTES && !topic.includes("\0");
    if (!storable || !caller || !this.#parts.access.mayPublish(caller, topic)) {
      this.log.warn(
        { user: caller?.name, topic: topic.slice(0, 200) },
        "refused a message on a forbidden topic",
      );
      return done(new Error("forbidden topic"));
    }
    if (retain) this.#retained.note(topic, bytesOf(payload), false);
    this.#ingest.accept({ topic, payload: bytesOf(payload), redelivered: dup }).committed.then(() => {
      // The acknowledgements of one commit leave in one write.
      client.conn.cork();
      process.nextTick(() => client.conn.uncork());
      done();
    }, done);
  }
}
