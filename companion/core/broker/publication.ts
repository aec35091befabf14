/** What clients send, checked at the door. */
import type { QoS } from "mqtt-packet";
import { z } from "zod";
import type { Caller } from "../access/access.ts";
import { MAX_TOPIC_BYTES } from "../base/limits.ts";
import { REASON, Refusal } from "./refusals.ts";

/** What keeping a message costs beyond its bytes. */
const OVERHEAD_BYTES = 512;

const text = z.string().refine((value) => Buffer.byteLength(value) <= 0xffff);
const count = z.number().min(0);
const positive = z.number().min(1);

/** mqtt-packet gives a list for a property that is repeated, and null or -1 for one that is cut off. */
const passedOn = z
  .object({
    payloadFormatIndicator: z.boolean(),
    messageExpiryInterval: count,
    contentType: text,
    responseTopic: text.regex(/^[^+#]*$/),
    correlationData: z.instanceof(Buffer).transform(detached),
    userProperties: z.record(text, text.or(text.array())).refine((pairs) => Object.keys(pairs).length > 0),
  })
  .partial();
const forBroker = z
  .object({
    sessionExpiryInterval: count,
    willDelayInterval: count,
    receiveMaximum: positive,
    maximumPacketSize: positive,
    subscriptionIdentifier: positive,
    topicAlias: count,
    authenticationMethod: text,
  })
  .partial();

export interface Publication {
  topic: string;
  payload: Buffer;
  qos: QoS;
  retain: boolean;
  /** What it counts for against a limit. */
  bytes: number;
  properties?: z.infer<typeof passedOn>;
  expiresAt?: number;
  /** Narrows those who may receive its topic. */
  audience?: (caller: Caller) => boolean;
}

export interface Sent {
  topic: string;
  payload: Buffer | string;
  qos?: QoS;
  retain?: boolean;
  /** Of the whole packet. */
  length?: number;
  properties?: object;
}

function checked<Value>(schema: z.ZodType<Value>, properties: object): Value {
  const { data } = schema.safeParse(properties);
  if (!data) throw new Refusal(REASON.protocolError, "a property is repeated, cut off or out of range");
  return data;
}

/** The properties that tell the broker what to do. */
export function optionsOf({ properties }: { properties?: object }): z.infer<typeof forBroker> {
  return properties ? checked(forBroker, properties) : {};
}

/** A slice that is kept would hold on to everything that was read with it. */
export function detached(bytes: Buffer): Buffer {
  return bytes.buffer.byteLength > bytes.length ? Buffer.from(new Uint8Array(bytes).buffer) : bytes;
}

export function publicationOf({ topic, payload: sent, qos = 0, retain = false, ...more }: Sent): Publication {
  const payload = typeof sent === "string" ? Buffer.from(sent) : sent;
  const properties = more.properties && checked(passedOn, more.properties);
  const seconds = properties?.messageExpiryInterval;
  const bytes = OVERHEAD_BYTES + Math.max(more.length ?? 0, topic.length + payload.length);
  const expiresAt = seconds === undefined ? undefined : performance.now() + 1000 * seconds;
  return { topic, payload, qos, retain, bytes, properties, expiresAt };
}

export function isExpired({ expiresAt }: { expiresAt?: number }): boolean {
  return expiresAt !== undefined && expiresAt <= performance.now();
}

export function checkTopic(topic: string, limit = MAX_TOPIC_BYTES): void {
  if (!/^[^+#\0]+$/.test(topic)) throw new Refusal(REASON.topic, "a topic is empty, or holds +, # or NUL");
  if (Buffer.byteLength(topic) > limit) throw new Refusal(REASON.topic, `a topic is over ${limit} bytes`);
}
