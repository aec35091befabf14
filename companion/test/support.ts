import mqtt, { type IClientOptions } from "mqtt";
import { scratchFolder } from "../../test/support/process.ts";
import { addUser } from "../core/access/users.ts";
import { openCompanion } from "../core/open.ts";
import { FEATURES } from "../features/index.ts";
import { startCompanion, type StartOptions } from "../start.ts";

export function basic(user: string, password: string) {
  return { authorization: `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}` };
}

/**
 * A companion on free ports with a new data folder. `users` maps names to passwords (8 characters or more);
 * the one named "admin" is an administrator, and `send` logs in as that one.
 */
export async function startTestCompanion(options: StartOptions & { users?: Record<string, string> } = {}) {
  const { data = scratchFolder(), users } = options;
  if (users) {
    const { store, close } = await openCompanion({ ...options, data }, options.features ?? FEATURES);
    await Promise.all(
      Object.entries(users).map(([name, password]) => addUser(store, name, password, name === "admin")),
    );
    await close();
  }
  const companion = await startCompanion({ httpPort: 0, mqttPort: 0, logLevel: "error", ...options, data });
  const clients: mqtt.MqttClient[] = [];
  let sender: Promise<mqtt.MqttClient> | undefined;

  async function connect(login: IClientOptions = {}) {
    const client = await mqtt.connectAsync(companion.mqttUrl, { reconnectPeriod: 0, ...login }, false);
    clients.push(client.on("error", () => undefined));
    return client;
  }
  const get = (path: string, init?: RequestInit) => fetch(new URL(path, companion.url), init);

  return {
    ...companion,
    data,
    connect,
    get,
    async json(path: string, init?: RequestInit) {
      const response = await get(path, init);
      if (!response.ok) throw new Error(`${path} answered ${response.status}: ${await response.text()}`);
      return response.json();
    },
    /** At QoS 1, so with the embedded broker it resolves after the commit. */
    async send(topic: string, payload: string | Uint8Array | object, { retain = false } = {}) {
      sender ??= connect(users?.admin ? { username: "admin", password: users.admin } : {});
      const bytes =
        typeof payload === "string" || payload instanceof Uint8Array ? payload : JSON.stringify(payload);
      await (await sender).publishAsync(topic, Buffer.from(bytes), { qos: 1, retain });
    },
    async stop() {
      await Promise.all(clients.map((client) => client.endAsync(true)));
      await companion.stop();
    },
  };
}

export type TestCompanion = Awaited<ReturnType<typeof startTestCompanion>>;
