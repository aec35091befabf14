import { z } from "zod";
import { splits } from "../base/names.ts";

const port = z.int("expected a port number").min(0).max(65_535);
export const webAddress = (example: string): z.ZodURL => address(/^https?$/, example);
const address = (protocol: RegExp, example: string): z.ZodURL =>
  z.url({ protocol, error: `expected an address such as ${example}` });
/** YAML reads a key or password of digits as a number, and would drop its leading zeros. */
export const secret = z.string("expected text; put quotes around it").regex(/\S/, "it is empty");
const pemFile = z.string().min(1, "expected the name of a file");
const host = z.string().regex(/^(\[[\da-f:.]+\]|[\w.-]+)(:\d+)?$/i, "expected a name such as example.org");
const origin = z
  .string()
  .regex(/^null$|^[\w+.-]+:\/\/[^/*\s]+\/?$/, "expected an origin such as https://example.org");
const whom = z.string().regex(/^[^/:,]+([/:][^/:,]+)?$/, "expected a user, or user/device");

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
      hosts: z.array(host).default([]),
      origins: z.array(origin).default([]),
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
          cert: pemFile,
          key: pemFile,
          ca: pemFile.optional(),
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
      ca: pemFile.optional(),
      cert: pemFile.optional(),
      key: pemFile.optional(),
      qos: z.int().min(0).max(2).default(1),
      useRetained: z.boolean().default(false),
      shared: z.boolean().default(true),
    })
    .refine(({ cert, key }) => !cert === !key, "cert and key go together")
    .refine(
      ({ url = "", ca, cert }) => !(ca ?? cert) || !/^(mqtt|ws):/i.test(url),
      "certificates need an mqtts:// or wss:// address",
    )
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
  keys: z
    .record(z.string(), secret)
    .refine(
      (keys) => Object.keys(keys).every((name) => splits(name).length > 0),
      "each name must be user/device",
    )
    .default({}),
  friends: z.record(whom, z.array(whom)).default({}),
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
