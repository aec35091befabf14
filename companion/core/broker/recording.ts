import { once } from "node:events";
import type { IPublishPacket, MqttClient } from "mqtt";
import type { Config } from "../config/schema.ts";
import type { Ingest } from "../ingest/ingest.ts";
import { pause } from "../base/pause.ts";
import { createClient, endClient } from "./connection.ts";

/** Mosquitto otherwise sends 20 messages per commit, and drops what its queue cannot hold meanwhile. */
const IN_FLIGHT = 10_000;
const NEVER_EXPIRES = 0xffff_ffff;
/** mqtt.js takes the next message only after this one's callback, and acknowledges unless given an error. */
const ACKNOWLEDGED_LATER = new Error("acknowledged after the commit");

function pubacks(ids: number[]): Buffer {
  return Buffer.from(ids.flatMap((id) => [0x40, 2, id >> 8, id & 0xff]));
}

/** A persistent session at an outside broker whose messages are acknowledged once they are committed. */
export class Recording {
  readonly client: MqttClient;
  readonly #ingest: Ingest;
  #received = 0;
  #stopping = false;
  #group: { committed: Promise<void>; stream: MqttClient["stream"]; ids: number[] } | undefined;

  constructor(config: Config, url: string, clientId: string, ingest: Ingest) {
    const properties = { sessionExpiryInterval: NEVER_EXPIRES, receiveMaximum: IN_FLIGHT };
    this.client = createClient(url, config, { clientId, clean: false, properties });
    this.client.handleMessage = (packet, next) => this.#receive(packet, next);
    this.#ingest = ingest;
  }

  /** Takes over the session of an instance that is gone, stores what waits in it, and ends it. */
  async drain(filters: string[], signal: AbortSignal): Promise<void> {
    this.client.options.reconnectPeriod = 0;
    const lost = new AbortController();
    this.client.once("close", () => lost.abort(new Error("no connection to the broker")));
    const giveUp = AbortSignal.any([signal, lost.signal]);
    const gaveUp = once(giveUp, "abort").then(() => giveUp.throwIfAborted());
    gaveUp.catch(() => undefined);
    try {
      await Promise.race([gaveUp, new Promise((resolve) => this.client.connect().once("connect", resolve))]);
      const unsubscribe = (): Promise<unknown> =>
        Promise.race([gaveUp, this.client.unsubscribeAsync(filters)]);
      await unsubscribe();
      // The broker sends what each acknowledgement makes room for before it answers the next request.
      for (let before = -1; before !== this.#received;) {
        before = this.#received;
        await this.#ingest.settled();
        await unsubscribe();
        await pause(250, giveUp);
      }
      giveUp.throwIfAborted();
      await this.client.endAsync(false, { properties: { sessionExpiryInterval: 0 } });
    } finally {
      await this.stop();
    }
  }

  /** What arrives from now on stays with the broker. */
  async stop(): Promise<void> {
    this.#stopping = true;
    await this.#ingest.settled();
    await endClient(this.client);
  }

  #receive(
    { topic, payload, qos, dup, retain, messageId = 0 }: IPublishPacket,
    next: (error?: Error) => void,
  ): void {
    const { stream } = this.client;
    if (this.#stopping) return next(ACKNOWLEDGED_LATER);
    this.#received++;
    const { committed } = this.#ingest.accept({
      topic,
      payload: payload as Buffer,
      redelivered: dup,
      replayed: retain,
    });
    if (this.#group?.committed !== committed || this.#group.stream !== stream) {
      const ids: number[] = [];
      this.#group = { committed, stream, ids };
      committed.then(
        () => ids.length > 0 && stream.writable && stream.write(pubacks(ids)),
        // A new connection makes the broker send them again.
        () => stream.destroy(),
      );
    }
    if (qos > 0) this.#group.ids.push(messageId);
    if (this.#ingest.crowded) void this.#ingest.settled().then(() => next(ACKNOWLEDGED_LATER));
    else next(ACKNOWLEDGED_LATER);
  }
}
