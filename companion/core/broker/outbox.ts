import type { IPublishPacket, QoS } from "mqtt-packet";
import type { Link } from "./link.ts";
import { isExpired, type Publication } from "./publication.ts";

/** No more is sent while this much is unacknowledged. */
const WINDOW = { messages: 1000, bytes: 1 << 20 };

export interface Outgoing {
  message: Publication;
  qos: QoS;
  retain: boolean;
  subscriptionIds: number[];
  /** Given when it is first sent. */
  messageId?: number;
  /** At QoS 2: the client has it, and only the release is left. */
  received?: boolean;
}

interface Receiver {
  link: Link;
  receiveMaximum?: number;
  maximumPacketSize?: number;
  mayHave(message: Publication): boolean;
}

function packetOf(
  { message, qos, retain, subscriptionIds, messageId }: Outgoing,
  dup: boolean,
): IPublishPacket {
  const { topic, payload, expiresAt } = message;
  const properties = {
    ...message.properties,
    messageExpiryInterval: expiresAt && Math.max(0, Math.ceil((expiresAt - performance.now()) / 1000)),
    // mqtt-packet writes nothing at all for an empty list.
    subscriptionIdentifier: subscriptionIds.length > 0 ? subscriptionIds : undefined,
  };
  return { cmd: "publish", topic, payload, qos, retain, dup, messageId, properties };
}

/** A session's messages, in order, until the client has them. `account` adds up the bytes of a user's outboxes. */
export class Outbox {
  waitingBytes = 0;
  readonly #waiting: Outgoing[] = [];
  readonly #sent = new Map<number, Outgoing>();
  #sentBytes = 0;
  #lastId = 0;
  #receiver: Receiver | undefined;

  constructor(private readonly account: { queuedBytes: number }) {}

  get length(): number {
    return this.#waiting.length;
  }

  add(item: Outgoing): void {
    this.#waiting.push(item);
    this.#count(item.message.bytes, 0);
  }

  dropNewest(): Publication | undefined {
    const message = this.#waiting.pop()?.message;
    this.#count(-(message?.bytes ?? 0), 0);
    return message;
  }

  attach(receiver: Receiver): void {
    this.#receiver = receiver;
    this.flush();
  }

  /** What is unacknowledged goes first on the next connection. */
  detach(): void {
    this.#receiver = undefined;
    for (const { message } of this.#sent.values()) this.#count(message.bytes, -message.bytes);
    this.#waiting.unshift(...this.#sent.values());
    this.#sent.clear();
  }

  noteReceived(messageId: number): void {
    const item = this.#sent.get(messageId);
    if (item) item.received = true;
  }

  complete(messageId: number): void {
    this.#count(0, -(this.#sent.get(messageId)?.message.bytes ?? 0));
    this.#sent.delete(messageId);
    this.flush();
  }

  flush(): void {
    const receiver = this.#receiver;
    const room = Math.min(receiver?.receiveMaximum ?? Infinity, WINDOW.messages);
    for (
      let item;
      receiver?.link.closed === false && (item = this.#waiting[0]) && this.#sentBytes < WINDOW.bytes;
    ) {
      if (item.qos > 0 && this.#sent.size >= room) return;
      this.#waiting.shift();
      this.#count(-item.message.bytes, 0);
      this.#send(item, receiver);
    }
  }

  #send(item: Outgoing, { link, maximumPacketSize = Infinity, mayHave }: Receiver): void {
    const { message } = item;
    const again = item.messageId !== undefined;
    if (!item.received && (!mayHave(message) || (!again && isExpired(message)))) return;
    const messageId = item.qos > 0 ? (item.messageId ??= this.#freeId()) : undefined;
    const bytes = link.encode(
      item.received ? { cmd: "pubrel", messageId, reasonCode: 0 } : packetOf(item, again),
    );
    if (bytes.length > maximumPacketSize) return;
    this.#count(0, message.bytes);
    if (messageId) this.#sent.set(messageId, item);
    const onLeft = (): void => {
      this.#count(0, -message.bytes);
      this.flush();
    };
    link.write(bytes, messageId ? undefined : onLeft);
  }

  #freeId(): number {
    do this.#lastId = (this.#lastId % 0xffff) + 1;
    while (this.#sent.has(this.#lastId));
    return this.#lastId;
  }

  #count(waiting: number, sent: number): void {
    this.waitingBytes += waiting;
    this.#sentBytes += sent;
    this.account.queuedBytes += waiting + sent;
  }
}
