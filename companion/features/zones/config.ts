import { z } from "zod";

/** One or more levels of a topic, without wildcards. */
export const topicPrefix = z
  .string()
  .regex(/^[^/+#$\p{Cc}]+(\/[^/+#\p{Cc}]+)*$/u, "expected the start of an MQTT topic, without + or #");

const clockTime = z
  .string()
  .regex(/^\d+:[0-5]\d:[0-5]\d$/)
  .transform((text) => text.split(":").reduce((sum, part) => sum * 60 + Number(part), 0));

export const zonesConfig = z.object({
  zones: z
    .strictObject({
      prefix: topicPrefix.default("ownzone"),
      retain: z.boolean().default(true),
      transitions: z.boolean().default(true),
      maxAge: z
        .union([z.number().positive(), clockTime], 'expected seconds, or a time such as "1:30:00"')
        .default(5400),
      /** OwnZone's example of 25 m would drop most positions that come from WiFi. */
      maxAccuracy: z.number().positive().default(250),
      hysteresis: z.number().min(0).default(10),
      follow: z.record(z.string(), z.string()).default({}),
    })
    .prefault({}),
});

export type ZonesConfig = z.infer<typeof zonesConfig>["zones"];
