import type { FastifyInstance } from "fastify";
import { shielded, type Logger } from "../base/log.ts";
import { matches } from "../base/topics.ts";

/** `only` names the user, if the message came from one who speaks for no others. */
type Handler = (topic: string, payload: Buffer, only?: string) => unknown;

export interface PublishOptions {
  retain?: boolean;
  /** The embedded broker keeps it from this user's friends. */
  owner?: string;
}

/** The embedded broker or an outside one. Features set their will and subscribe before it starts. */
export abstract class Broker {
  protected readonly log: Logger;
  protected readonly subscriptions: { filter: string; handler: Handler }[] = [];
  protected will: { topic: string; payload: string } | undefined;
  readonly #connectListeners: (() => unknown)[] = [];

  constructor(log: Logger) {
    this.log = log;
  }

  /** Whether messages can arrive. */
  abstract readonly connected: boolean;
  /** Where devices publish, without any password. */
  abstract readonly url: string;
  abstract start(): Promise<void>;
  abstract stop(): Promise<void>;
  /** At QoS 1. Resolves when the message is handed over; it does not wait for a broker that is down. */
  abstract publish(topic: string, payload: string | Buffer, options?: PublishOptions): Promise<void>;

  /** Lets clients in on the HTTP port too. */
  serveOn?(http: FastifyInstance): void;

  /** The topics that are known to hold a retained message. */
  retainedTopics(): string[] {
    return [];
  }

  subscribe(filter: string, handler: Handler): void {
    this.subscriptions.push({ filter, handler });
  }

  /** Called at the start and after each reconnection. */
  onConnect(listener: () => unknown): void {
    this.#connectListeners.push(listener);
  }

  /** A retained message that is published when the companion stops or is cut off. */
  setWill(will: { topic: string; payload: string }): void {
    this.will = will;
  }

  protected announceConnection(): void {
    for (const listener of this.#connectListeners) void shielded(this.log, "a connection listener", listener);
  }

  protected deliver(topic: string, payload: Buffer, only?: string): void {
    for (const { filter, handler } of this.subscriptions) {
      if (matches(filter, topic))
        void shielded(this.log, `a subscriber to ${filter}`, () => handler(topic, payload, only));
    }
  }
}
