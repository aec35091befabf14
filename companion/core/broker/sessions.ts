import type { QoS } from "mqtt-packet";
import type { Access, Caller } from "../access/access.ts";
import type { Link } from "./link.ts";
import { Outbox } from "./outbox.ts";
import { detached, isExpired, type Publication } from "./publication.ts";
import { REASON, Refusal, type Complain } from "./refusals.ts";
import { Subscriptions, type Subscription } from "./subscriptions.ts";

const MAX_QUEUED_BYTES = 32 << 20;
const MAX_QUEUED_WHILE_AWAY = 1000;
/** For a user's sessions with their ids, wills and subscriptions. Each counts for more than its text. */
const MAX_HELD_BYTES = 16 << 20;
const OVERHEAD_BYTES = { session: 4096, subscription: 512 };
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** A user's part of the broker. Client ids count within it, so no one can take over another's session. */
interface Account {
  user?: string;
  sessions: Map<string, Session>;
  queuedBytes: number;
  heldBytes: number;
}

type Entry = Subscription & { session: Session };

export interface Session {
  readonly id: string;
  readonly account: Account;
  readonly outbox: Outbox;
  readonly subscriptions: Map<string, Entry>;
  /** Messages at QoS 2 that the client has not released. */
  readonly unreleased: Map<number, { digest: string; committed: Promise<void> }>;
  bytes: number;
  keepSeconds: number;
  connection?: { link: Link; caller: Caller };
  expiresAt?: number;
  will?: { delaySeconds: number; publish(): void; timer?: NodeJS.Timeout };
}

const bytesOf = ({ topic }: Subscription): number => OVERHEAD_BYTES.subscription + Buffer.byteLength(topic);

/** The embedded broker's sessions, and who of them gets a message. */
export class Sessions {
  readonly #accounts = new Map<string | undefined, Account>();
  readonly #index = new Subscriptions<Entry>();

  constructor(
    private readonly access: Access,
    private readonly complain: Complain,
  ) {}

  /** Gives the session to this connection. `loginBytes` is the size of the packet that holds its id and will. */
  open(link: Link, caller: Caller, id: string, clean: boolean, loginBytes: number): [Session, boolean] {
    const user = caller.name;
    const account = this.#accounts.get(user) ?? { user, sessions: new Map(), queuedBytes: 0, heldBytes: 0 };
    this.#accounts.set(user, account);
    const takeover = new Refusal(REASON.takenOver, "another connection of this user has its client id");
    account.sessions.get(id)?.connection?.link.close(takeover);
    const earlier = account.sessions.get(id);
    if (earlier && (clean || isExpired(earlier))) this.#end(earlier);
    const kept = account.sessions.get(id);
    const session: Session = kept ?? {
      ...{ id, account, outbox: new Outbox(account), bytes: 0, keepSeconds: 0 },
      ...{ subscriptions: new Map(), unreleased: new Map() },
    };
    const bytes = OVERHEAD_BYTES.session + loginBytes;
    if (!this.#hold(session, bytes - session.bytes))
      throw new Refusal(REASON.quota, `the user's sessions are over ${MAX_HELD_BYTES} bytes`);
    clearTimeout(session.will?.timer);
    Object.assign(session, { bytes, connection: { link, caller }, expiresAt: undefined, will: undefined });
    account.sessions.set(id, session);
    return [session, kept !== undefined];
  }

  /** Its connection has ended. */
  leave(session: Session): void {
    const { will, keepSeconds, account, id } = session;
    session.connection = undefined;
    session.outbox.detach();
    if (keepSeconds === 0) return this.#end(session);
    session.expiresAt = performance.now() + 1000 * keepSeconds;
    // This keeps those that are away in the order in which they left.
    account.sessions.delete(id);
    account.sessions.set(id, session);
    if (!will?.delaySeconds) return this.#publishWill(session);
    const ms = Math.min(1000 * will.delaySeconds, 1000 * keepSeconds, LONGEST_TIMER_MS);
    will.timer = setTimeout(() => this.#publishWill(session), ms).unref();
  }

  /** Any filter may be subscribed to; what matches it is checked message by message. False if there is no room. */
  subscribe(session: Session, subscription: Subscription): boolean {
    this.unsubscribe(session, subscription.topic);
    if (!this.#hold(session, bytesOf(subscription))) {
      const about = { user: session.account.user, client: session.id };
      this.complain(`refused a subscription: the user's sessions are over ${MAX_HELD_BYTES} bytes`, about);
      return false;
    }
    const entry = { ...subscription, session };
    session.subscriptions.set(entry.topic, entry);
    this.#index.add(entry);
    return true;
  }

  unsubscribe(session: Session, topic: string): boolean {
    const entry = session.subscriptions.get(topic);
    if (!entry) return false;
    this.#index.delete(entry);
    session.account.heldBytes -= bytesOf(entry);
    return session.subscriptions.delete(topic);
  }

  mayHave({ connection, account: { user } }: Session, { topic, audience }: Publication): boolean {
    const { access } = this;
    const caller = connection?.caller ?? (user === undefined ? access.anonymous : access.loginAs(user));
    return caller !== undefined && access.mayReceive(caller, topic) && (audience?.(caller) ?? true);
  }

  /** Each session gets one copy, however many of its filters match. One member of each shared group gets one too. */
  route(message: Publication, from?: Session): void {
    const copies = new Map<Session, Entry[]>();
    const groups = new Map<string, Entry>();
    for (const entry of this.#index.matching(message.topic)) {
      const { session, topic, filter, nl } = entry;
      if (isExpired(session)) this.#end(session);
      else if (nl && session === from) continue;
      else if (topic === filter) (copies.get(session) ?? copies.set(session, []).get(session)!).push(entry);
      else {
        const group = `${session.account.user}/${topic}`;
        const first = groups.get(group);
        if (!first || (session.connection && !first.session.connection)) groups.set(group, entry);
      }
    }
    for (const [session, entries] of copies) this.offer(session, message, entries);
    for (const entry of groups.values()) {
      // To the back of its group.
      this.#index.delete(entry);
      this.#index.add(entry);
      this.offer(entry.session, message, [entry]);
    }
  }

  /** `replayed` is for a retained message that a new subscription brings. */
  offer(session: Session, message: Publication, through: Subscription[], replayed = false): void {
    const { outbox, account, connection } = session;
    const wanted = through.reduce((highest, { qos }) => Math.max(highest, qos), 0);
    const qos = Math.min(message.qos, wanted) as QoS;
    if ((!connection && qos === 0) || !this.mayHave(session, message)) return;
    message.payload = detached(message.payload);
    const retain = replayed || (message.retain && through.some(({ rap }) => rap));
    outbox.add({ message, qos, retain, subscriptionIds: through.flatMap(({ id }) => id ?? []) });
    if (!connection && outbox.length > MAX_QUEUED_WHILE_AWAY)
      this.#dropNewest(session, `${MAX_QUEUED_WHILE_AWAY} wait for a client that is away`);
    while (account.queuedBytes > MAX_QUEUED_BYTES) {
      // The longest queue gives way, so that a client that is away or stuck does not starve the user's others.
      const longest = [...account.sessions.values()].reduce((a, b) =>
        b.outbox.waitingBytes > a.outbox.waitingBytes ? b : a,
      );
      if (longest.outbox.length === 0) break;
      this.#dropNewest(longest, `over ${MAX_QUEUED_BYTES} bytes wait for the user`);
    }
    outbox.flush();
  }

  #dropNewest({ outbox, account: { user }, id }: Session, cause: string): void {
    this.complain(`did not queue a message: ${cause}`, {
      user,
      client: id,
      topic: outbox.dropNewest()?.topic,
    });
  }

  /** Makes room at the cost of the sessions that have been away longest. */
  #hold(session: Session, bytes: number): boolean {
    const { account } = session;
    const fits = (): boolean => account.heldBytes + bytes <= MAX_HELD_BYTES;
    for (const other of account.sessions.values()) {
      if (fits()) break;
      if (other.connection || other === session) continue;
      const about = { user: account.user, client: other.id };
      this.complain(`ended an absent session: the user's sessions are over ${MAX_HELD_BYTES} bytes`, about);
      this.#end(other);
    }
    if (!fits()) return false;
    account.heldBytes += bytes;
    return true;
  }

  #end(session: Session): void {
    const { account, outbox } = session;
    if (!account.sessions.delete(session.id)) return;
    account.heldBytes -= session.bytes;
    for (const topic of session.subscriptions.keys()) this.unsubscribe(session, topic);
    while (outbox.dropNewest());
    this.#publishWill(session);
  }

  #publishWill(session: Session): void {
    const { will } = session;
    session.will = undefined;
    clearTimeout(will?.timer);
    will?.publish();
  }
}
