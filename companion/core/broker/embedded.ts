import { once } from "node:events";
import { createServer, type AddressInfo, type Server, type Socket } from "node:net";
import { setImmediate as nextTurn, setTimeout as delay } from "node:timers/promises";
import { createServer as createTlsServer, TLSSocket } from "node:tls";
import type { FastifyInstance } from "fastify";
import { messageOf } from "../../../protocol/input-error.ts";
import type { Caller } from "../access/access.ts";
import { listening, urlOf } from "../base/listening.ts";
import { parseTopic } from "../base/topics.ts";
import type { Companion } from "../feature.ts";
import type { Ingest } from "../ingest/ingest.ts";
import { Broker, type PublishOptions } from "./broker.ts";
import { readCertificates } from "./certificates.ts";
import { Client, type Hub, type Sender, type Verdict } from "./client.ts";
import { GOODBYE_MS, Link } from "./link.ts";
import { checkTopic, publicationOf, type Publication } from "./publication.ts";
import { complainer, REASON, Refusal } from "./refusals.ts";
import { Retained } from "./retained.ts";
import { Sessions, type Session } from "./sessions.ts";
import { acceptWebSockets } from "./websocket.ts";

type Parts = Pick<Companion, "config" | "store" | "access" | "log" | "metrics">;

/** With a key, iOS encrypts even an empty message, which leaves the 40 bytes of a nonce and a tag. */
const ENCRYPTED_NOTHING = /^\{(?=.*"encrypted").*"data"\s*:\s*"(?:[\w+]|\\?\/){54}=="/s;

/** The apps send these to a friend's topics. Unanswered, they would come again for ever and hold up all else. */
function isAppHabit({ topic, payload, retain }: Publication, caller: Caller): boolean {
  const device = parseTopic(topic);
  if (device?.subtopic === "cmd" && caller.canSee(device)) return true;
  return (
    retain && (payload.length === 0 || (payload.length < 200 && ENCRYPTED_NOTHING.test(String(payload))))
  );
}

/** A broker that commits a message before it acknowledges it, and applies the users' rights to each. */
export class EmbeddedBroker extends Broker {
  connected = false;
  url = "";
  readonly #parts: Parts;
  readonly #ingest: Ingest;
  readonly #hub: Hub;
  readonly #servers: Server[] = [];
  readonly #links = new Set<Link>();
  /** Also those that are still in a TLS handshake. */
  readonly #sockets = new Set<Socket>();

  private constructor(parts: Parts, ingest: Ingest) {
    super(parts.log);
    const { store, access, metrics, log } = parts;
    const complain = complainer(log);
    this.#parts = parts;
    this.#ingest = ingest;
    this.#hub = {
      complain,
      sessions: new Sessions(access, complain),
      retained: new Retained(store, access, complain),
      identify: (link, name, password) => this.#identify(link, name, password),
      receive: (message, from, redelivered) => this.#receive(message, from, redelivered),
      room: () => (ingest.crowded ? ingest.settled() : undefined),
    };
    ingest.onCommit((tx) => this.#hub.retained.joinCommit(tx));
    const clients = (): number =>
      [...this.#links].filter(({ accepted, closed }) => accepted && !closed).length;
    metrics.gauge("mqtt_clients", "Clients of the embedded broker.", clients);
  }

  /** A broker that features can publish on, but that accepts no connections before `start`. */
  static async create(parts: Parts, ingest: Ingest): Promise<EmbeddedBroker> {
    const broker = new EmbeddedBroker(parts, ingest);
    await broker.#hub.retained.load();
    return broker;
  }

  override serveOn(http: FastifyInstance): void {
    acceptWebSockets(http, (link) => void this.#serve(link), this.#hub.complain);
    // The HTTP server stops first, and would wait for them.
    http.addHook("preClose", async () => this.#dismiss([...this.#links].filter((link) => link.isWebSocket)));
  }

  async start(): Promise<void> {
    const { config } = this.#parts;
    const { port, tls } = config.mqtt;
    const serve = (socket: Socket): void =>
      void this.#serve(new Link(socket, socket, socket.remoteAddress ?? ""));
    this.url = await this.#listen("mqtt", createServer({ allowHalfOpen: true }, serve), port, "--mqtt-port");
    if (tls) {
      // A certificate is one way to log in; devices without one use a password.
      const options = {
        ...readCertificates(config.folder, tls),
        requestCert: !!tls.ca,
        rejectUnauthorized: false,
        allowHalfOpen: true,
      };
      const server = createTlsServer(options, serve).on("tlsClientError", ({ message }, socket) => {
        this.#hub.complain("a TLS handshake failed", { address: socket.remoteAddress, message });
        socket.destroy();
      });
      await this.#listen("mqtts", server, tls.port, "mqtt.tls.port");
    }
    this.connected = true;
    this.announceConnection();
  }

  async stop(): Promise<void> {
    if (this.connected && this.will) await this.publish(this.will.topic, this.will.payload, { retain: true });
    this.connected = false;
    const closed = Promise.all(this.#servers.map((server) => new Promise((done) => server.close(done))));
    await this.#ingest.settled();
    await nextTurn();
    this.#dismiss(this.#links);
    await this.#hub.retained.save();
    await Promise.race([closed, delay(GOODBYE_MS, undefined, { ref: false })]);
    for (const socket of this.#sockets) socket.destroy();
  }

  async publish(
    topic: string,
    payload: string | Buffer,
    { retain, owner }: PublishOptions = {},
  ): Promise<void> {
    checkTopic(topic, 0xffff);
    const message = publicationOf({ topic, payload, qos: 1, retain });
    if (owner !== undefined) message.audience = (caller) => caller.canChange(owner);
    if (retain) this.#hub.retained.keep(message, true);
    this.#pass(message);
  }

  override retainedTopics(): string[] {
    return this.#hub.retained.topics();
  }

  async #listen(scheme: string, server: Server, port: number, setting: string): Promise<string> {
    this.#servers.push(server);
    server.on("connection", (socket) => {
      this.#sockets.add(socket.setNoDelay().on("close", () => this.#sockets.delete(socket)));
    });
    await listening("MQTT", setting, once(server.listen(port, this.#parts.config.mqtt.host), "listening"));
    return urlOf(scheme, server.address() as AddressInfo);
  }

  async #serve(link: Link): Promise<void> {
    this.#links.add(link);
    await new Client(link, this.#hub).serve();
    this.#links.delete(link);
  }

  #dismiss(links: Iterable<Link>): void {
    for (const link of links) link.close(new Refusal(REASON.stopping, "the companion is stopping"));
  }

  async #identify({ socket, address }: Link, name?: string, password = ""): Promise<Caller> {
    const { access, config } = this.#parts;
    const certified = socket instanceof TLSSocket && socket.authorized;
    // Without users, an authority for client certificates is the only lock there is.
    const uncertified = socket instanceof TLSSocket && config.mqtt.tls?.ca !== undefined && !certified;
    if (access.anonymous.valid && !uncertified) return access.anonymous;
    let caller = certified
      ? access.loginAs(String(socket.getPeerCertificate().subject?.CN ?? ""))
      : undefined;
    if (name !== undefined) {
      caller ??= await access.login(name, password, address).catch((error: unknown) => {
        throw new Refusal(REASON.unavailable, messageOf(error));
      });
    }
    if (!caller) throw new Refusal(REASON.login, "wrong name, password or certificate");
    return caller;
  }

  #receive(message: Publication, { caller, session }: Sender, redelivered?: boolean): Verdict {
    const { access } = this.#parts;
    const { topic, payload } = message;
    if (!this.connected) return Promise.reject(new Error("the companion is stopping"));
    if (!access.mayPublish(caller, topic)) return isAppHabit(message, caller) ? "discarded" : "refused";
    // On a topic that all users share, a user speaks only to their own clients.
    const only = !caller.admin && access.isShared(topic) ? caller.name : undefined;
    if (only !== undefined) message.audience = ({ name }) => name === only;
    else if (message.retain) this.#hub.retained.keep(message, false);
    return this.#ingest
      .accept({ topic, payload, redelivered })
      .committed.then(() => this.#pass(message, session, only));
  }

  #pass(message: Publication, from?: Session, only?: string): void {
    this.#hub.sessions.route(message, from);
    this.deliver(message.topic, message.payload, only);
  }
}
