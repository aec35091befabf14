import type { Socket } from "node:net";
import { setTimeout as delay } from "node:timers/promises";
import mqtt, { type ErrorWithReasonCode, type IClientOptions, type MqttClient } from "mqtt";
import type { Config } from "../config/schema.ts";
import { readCertificates } from "./certificates.ts";

/** CONNACK codes of MQTT 3.1.1 and of MQTT 5. */
const WRONG_VERSION = new Set([1, 132]);
const WRONG_LOGIN = new Set([4, 5, 134, 135]);

interface ClientConfig {
  folder: string;
  broker: Pick<Config["broker"], "username" | "password" | "ca" | "cert" | "key">;
}

export function isWrongLogin(error: unknown): boolean {
  return WRONG_LOGIN.has((error as ErrorWithReasonCode).code);
}

export function isWrongVersion(error: unknown): boolean {
  return WRONG_VERSION.has((error as ErrorWithReasonCode).code);
}

export function withoutLogin(url: string): string {
  const { protocol, host, pathname } = new URL(url);
  return `${protocol}//${host}${pathname}`;
}

/** Failing to reach a name with several addresses gives an error without a message. */
export function reasonOf(error: Error): string {
  // mqtt.js words this one differently for each version of the protocol.
  const message = error.message.replace("Bad User Name or Password", "Bad username or password");
  return message || String((error as NodeJS.ErrnoException).code);
}

export function unescaped(text: string): string | undefined {
  try {
    return decodeURIComponent(text) || undefined;
  } catch {
    return text;
  }
}

/** A client of the outside broker that keeps reconnecting once `connect` is called. It prefers MQTT 5. */
export function createClient(url: string, config: ClientConfig, options: IClientOptions): MqttClient {
  const { username, password } = new URL(url);
  const client = mqtt.connect(withoutLogin(url), {
    username: unescaped(username) ?? config.broker.username,
    password: unescaped(password) ?? config.broker.password,
    ...readCertificates(config.folder, config.broker),
    protocolVersion: 5,
    manualConnect: true,
    resubscribe: false,
    reconnectPeriod: 500,
    reconnectOnConnackError: true,
    connectTimeout: 10_000,
    keepalive: 30,
    // The default calls the `debug` package many times for each packet.
    log: () => undefined,
    ...options,
  });
  client.on("connect", () => (client.stream as Partial<Socket>).setNoDelay?.());
  return client.on("error", (error) => {
    if (isWrongVersion(error)) client.options.protocolVersion = 4;
  });
}

/** Says goodbye if the broker listens, and hangs up if it does not. */
export async function endClient(client: MqttClient): Promise<void> {
  if (!client.stream) return;
  // With `manualConnect`, mqtt.js forgets that it was ended and would reconnect.
  client.options.reconnectPeriod = 0;
  await Promise.race([client.endAsync(!client.connected), delay(2000, undefined, { ref: false })]);
  client.stream.destroy();
}
