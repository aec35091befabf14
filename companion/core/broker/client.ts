import { createHash, randomUUID } from "node:crypto";
import type {
  IConnectPacket,
  IDisconnectPacket,
  IPublishPacket,
  ISubscribePacket,
  Packet,
} from "mqtt-packet";
import { messageOf } from "../../../protocol/input-error.ts";
import type { Caller } from "../access/access.ts";
import { MAX_PACKET_BYTES } from "../base/limits.ts";
import type { Link } from "./link.ts";
import { checkTopic, detached, optionsOf, publicationOf, type Publication } from "./publication.ts";
import { REASON, Refusal, type Complain } from "./refusals.ts";
import type { Retained } from "./retained.ts";
import type { Session, Sessions } from "./sessions.ts";
import { subscriptionOf } from "./subscriptions.ts";

const OFFERED = { receiveMaximum: 1000, topicAliasMaximum: 10, maximumPacketSize: MAX_PACKET_BYTES };

export interface Sender {
  caller: Caller;
  session: Session;
}

/** The commit of a message, in order of arrival, or what became of one on a forbidden topic. */
export type Verdict = Promise<void> | "refused" | "discarded";

/** What a client needs of the broker. */
export interface Hub {
  sessions: Sessions;
  retained: Retained;
  complain: Complain;
  identify(link: Link, name?: string, password?: string): Promise<Caller>;
  receive(message: Publication, from: Sender, redelivered?: boolean): Verdict;
  /** Resolves when more may be read. */
  room(): Promise<void> | undefined;
}

/** The broker's side of one connection, in MQTT 3.1, 3.1.1 or 5. */
export class Client {
  readonly #aliases = new Map<number, string>();
  readonly #about: { address: string; user?: string; client?: string; error?: string };
  #sender: Sender | undefined;
  /** Resolves when every message so far has been answered. */
  #answered: Promise<void> | undefined;

  constructor(
    private readonly link: Link,
    private readonly hub: Hub,
  ) {
    this.#about = { address: link.address };
    link.onClose = (refusal) => {
      const what = link.accepted ? "dropped an MQTT client" : "refused an MQTT login";
      const stopping = refusal?.reasonCode === REASON.stopping;
      if (refusal && !stopping) hub.complain(`${what}: ${refusal.message}`, this.#about);
      if (this.#sender && !stopping) hub.sessions.leave(this.#sender.session);
    };
  }

  async serve(): Promise<void> {
    try {
      for await (const packet of this.link.packets())
        await (this.#sender ? this.#take(packet, this.#sender) : this.#connect(packet));
      await this.#answered;
    } catch (error) {
      if (error instanceof Refusal) this.link.close(error);
      else if (!this.link.closed && !this.link.socket.destroyed) {
        this.#about.error = messageOf(error);
        this.link.close(new Refusal(REASON.failed, "its packet could not be read"));
      }
    }
    this.link.close();
  }

  async #connect(packet: Packet): Promise<void> {
    const { link, hub } = this;
    if (packet.cmd !== "connect") throw new Refusal(REASON.protocolError, "its first packet is no CONNECT");
    const { protocolVersion = 4, protocolId, clientId, clean = true, keepalive = 0, length = 0 } = packet;
    Object.assign(this.#about, { user: packet.username, client: clientId });
    if (protocolId === "MQIsdp" && protocolVersion === 5)
      throw new Refusal(REASON.version, "MQIsdp is not MQTT 5");
    link.protocolVersion = protocolVersion;
    const { sessionExpiryInterval = 0, authenticationMethod, ...limits } = optionsOf(packet);
    if (authenticationMethod !== undefined)
      throw new Refusal(REASON.loginMethod, "enhanced authentication is not supported");
    if (!clientId && !clean && protocolVersion < 5)
      throw new Refusal(REASON.clientId, "a session that is kept needs a client id");
    const will = this.#willOf(packet);
    const caller = await hub.identify(link, packet.username, packet.password?.toString());
    if (link.closed) return;

    const id = clientId || randomUUID();
    const [session, kept] = hub.sessions.open(link, caller, id, clean, length);
    session.keepSeconds = protocolVersion === 5 || clean ? sessionExpiryInterval : Infinity;
    session.will = will;
    this.#sender = { caller, session };
    this.#about.user = caller.name;
    link.accept(keepalive);
    const properties = { ...OFFERED, assignedClientIdentifier: clientId ? undefined : id };
    const sessionPresent = kept && protocolVersion > 3;
    link.send({ cmd: "connack", sessionPresent, returnCode: 0, reasonCode: 0, properties });
    session.outbox.attach({ link, ...limits, mayHave: (message) => hub.sessions.mayHave(session, message) });
  }

  #willOf({ will, length }: IConnectPacket): Session["will"] {
    if (!will) return undefined;
    checkTopic(will.topic);
    if ((will.qos ?? 0) > 2) throw new Refusal(REASON.malformed, "its will has QoS 3");
    const { payload, properties } = publicationOf(will);
    const sent = { ...will, payload: detached(payload), properties, length };
    const publish = (): void => {
      const verdict = this.hub.receive(publicationOf(sent), this.#sender!);
      if (typeof verdict !== "string") verdict.catch(() => undefined);
      else this.hub.complain("refused a will on a forbidden topic", { ...this.#about, topic: sent.topic });
    };
    return { delaySeconds: optionsOf(will).willDelayInterval ?? 0, publish };
  }

  #take(packet: Packet, sender: Sender): Promise<void> | void {
    const { caller, session } = sender;
    const { messageId = 0 } = packet;
    if (!caller.valid) throw new Refusal(REASON.forbidden, "its login is no longer valid");
    if (packet.messageId !== undefined && messageId < 1)
      throw new Refusal(REASON.malformed, "a packet has no id");
    switch (packet.cmd) {
      case "publish":
        return this.#publish(packet, sender);
      case "pubrel":
        session.unreleased.delete(messageId);
        return this.link.send({ cmd: "pubcomp", messageId, reasonCode: 0 });
      case "pubrec":
        if ((packet.reasonCode ?? 0) >= REASON.failed) return session.outbox.complete(messageId);
        session.outbox.noteReceived(messageId);
        return this.link.send({ cmd: "pubrel", messageId, reasonCode: 0 });
      case "puback":
      case "pubcomp":
        return session.outbox.complete(messageId);
      case "subscribe":
        return this.#inTurn(() => this.#subscribe(packet, session));
      case "unsubscribe":
        return this.#inTurn(() => {
          const had = packet.unsubscriptions.map((topic) => this.hub.sessions.unsubscribe(session, topic));
          const granted = had.map((found) => (found ? REASON.fine : REASON.noSubscription));
          this.link.send({ cmd: "unsuback", messageId, granted });
        });
      case "pingreq":
        return this.#inTurn(() => this.link.send({ cmd: "pingresp" }));
      case "disconnect":
        return this.#disconnect(packet, session);
      default:
        throw new Refusal(REASON.protocolError, `it sent ${packet.cmd.toUpperCase()} out of turn`);
    }
  }

  /** Messages do not wait for one another's commit, but a request that follows them does. */
  async #inTurn(act: () => void): Promise<void> {
    await this.#answered;
    if (!this.link.closed) act();
  }

  #publish(packet: IPublishPacket, sender: Sender): Promise<void> | undefined {
    const { link, hub } = this;
    const { qos, dup, messageId = 0 } = packet;
    const { unreleased } = sender.session;
    const answer = (reasonCode: number): void => {
      if (qos > 0) link.send({ cmd: qos === 1 ? "puback" : "pubrec", messageId, reasonCode });
    };
    packet.topic = this.#topicOf(packet);
    // A client that has lost its state may use the id again for another message.
    const digest =
      qos === 2 && createHash("sha256").update(packet.topic).update(packet.payload).digest("base64");
    const earlier = digest ? unreleased.get(messageId) : undefined;
    if (digest && !earlier && link.protocolVersion === 5 && unreleased.size >= OFFERED.receiveMaximum)
      throw new Refusal(REASON.unreleased, `over ${OFFERED.receiveMaximum} of its messages are not released`);
    const taken =
      earlier?.digest === digest ? earlier.committed : hub.receive(publicationOf(packet), sender, dup);
    if (typeof taken === "string") {
      hub.complain(`${taken} a message on a forbidden topic`, { ...this.#about, topic: packet.topic });
      if (taken === "discarded") return this.#inTurn(() => answer(REASON.fine));
      // MQTT 3 has no answer that says no, and a tracker would take any answer for delivery.
      return this.#inTurn(() => (link.protocolVersion === 5 ? answer(REASON.forbidden) : link.close()));
    }
    if (digest) unreleased.set(messageId, { digest, committed: taken });
    this.#answered = taken.then(
      () => answer(REASON.fine),
      () => {
        unreleased.delete(messageId);
        // Without an acknowledgement the sender keeps its message.
        link.close(new Refusal(REASON.failed, "its message could not be stored"));
      },
    );
    return hub.room();
  }

  #topicOf(packet: IPublishPacket): string {
    const { topicAlias } = optionsOf(packet);
    const topic = packet.topic || (this.#aliases.get(topicAlias ?? 0) ?? "");
    if (topicAlias !== undefined && (!topic || topicAlias < 1 || topicAlias > OFFERED.topicAliasMaximum))
      throw new Refusal(REASON.alias, "a topic alias is unknown or out of range");
    checkTopic(topic);
    if (topicAlias) this.#aliases.set(topicAlias, topic);
    return topic;
  }

  #subscribe(packet: ISubscribePacket, session: Session): void {
    const { sessions, retained } = this.hub;
    const { subscriptionIdentifier } = optionsOf(packet);
    const asked = packet.subscriptions.map((one) => subscriptionOf(one, subscriptionIdentifier));
    if (asked.length === 0) throw new Refusal(REASON.protocolError, "it subscribed to nothing");
    // Retain handling: 0 always brings the retained messages, 1 only to a new subscription, and 2 never.
    const replaying = asked.filter(
      ({ topic, filter, rh = 0 }) =>
        topic === filter && (rh === 0 || (rh === 1 && !session.subscriptions.has(topic))),
    );
    const refused = this.link.protocolVersion === 5 ? REASON.quota : REASON.failed;
    const granted = asked.map((one) => (sessions.subscribe(session, one) ? one.qos : refused));
    this.link.send({ cmd: "suback", messageId: packet.messageId, granted });
    for (const topic of new Set(replaying.map((one) => one.topic))) {
      const through = session.subscriptions.get(topic);
      if (through)
        for (const message of retained.matching(topic)) sessions.offer(session, message, [through], true);
    }
  }

  #disconnect(packet: IDisconnectPacket, session: Session): Promise<void> {
    const { sessionExpiryInterval = session.keepSeconds } = optionsOf(packet);
    if (sessionExpiryInterval > 0 && session.keepSeconds === 0)
      throw new Refusal(REASON.protocolError, "it asked too late for its session to be kept");
    session.keepSeconds = sessionExpiryInterval;
    if (!packet.reasonCode) session.will = undefined;
    return this.#inTurn(() => this.link.close());
  }
}
