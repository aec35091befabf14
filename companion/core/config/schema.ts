import { z } from "zod";

const port = z.int("expected a port number").min(0).max(65_535);
export const webAddress = (example: string): z.ZodURL => address(/^https?$/, example);
const address = (protocol: RegExp, example: string): z.ZodURL =>
  z.url({ protocol, error: `expected an address such as ${example}` });
/** YAML reads a key or password of digits as a number, and would drop its leading zeros. */
const secret = z.string("expected text; put quotes around it");

/** The companion's own settings; features add theirs. docs/companion.md explains each. */
export const coreSchema = z.object({
  data: z.string().min(1).optional(),
  db: z
    .string()
    .regex(/^postgres(ql)?:\/\//, "expected an address such as postgres://user@host/database")
    .optional(),
  logLevel: z.enum(["debug", "info", "warn", "error", "silent"]).default("info"),
  allowAnonymous: z.boolean().default(false),
  http: z
    .strictObject({
      host: z.string().min(1).default("127.0.0.1"),
      port: port.default(8083),
      publicUrl: webAddress("https://example.org/owntracks").optional(),
      hosts: z.array(z.string()).default([]),
      origins: z.array(z.string()).default([]),
      proxies: z.array(z.union([z.ipv4(), z.ipv6(), z.cidrv4(), z.cidrv6()])).default([]),
    })
    .prefault({}),
  mqtt: z
    .strictObject({
      host: z.string().min(1).default("127.0.0.1"),
      port: port.default(1883),
      tls: z
        .strictObject({
          port: port.default(8883),
          cert: z.string(),
          key: z.string(),
          ca: z.string().optional(),
        })
        .optional(),
    })
    .prefault({}),
  broker: z
    .strictObject({
      url: address(/^(mqtts?|wss?)$/, "mqtt://host:1883").optional(),
      username: secret.optional(),
      password: secret.optional(),
      clientId: z.string().min(1).optional(),
      ca: z.string().optional(),
      cert: z.string().optional(),
      key: z.string().optional(),
      qos: z.int().min(0).max(2).default(1),
      useRetained: z.boolean().default(false),
      shared: z.boolean().default(true),
    })
    .prefault({}),
  topics: z
    .array(
      z
        .string()
        .regex(/^([^#+/]*|\+)(\/([^#+/]*|\+))*(\/#)?$|^#$/, "expected an MQTT topic filter")
        .min(1),
    )
    .min(1)
    .default(["owntracks/#"]),
  keys: z.record(z.string(), secret).default({}),
  friends: z.record(z.string(), z.array(z.string())).default({}),
  tids: z.record(z.string(), z.string()).default({}),
  history: z.boolean().default(true),
  retentionDays: z.number().positive().optional(),
  tiles: z.strictObject({ url: z.string().optional(), credit: z.string().optional() }).prefault({}),
});

export interface Config extends z.infer<typeof coreSchema> {
  /** The data folder, absolute. */
  data: string;
  /** What relative paths in the configuration start from: its file's folder, or else the working one. */
  folder: string;
}
