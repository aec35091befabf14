import { z } from "zod";
import { topicPrefix } from "../zones/index.ts";

export const homeAssistantConfig = z.object({
  homeAssistant: z
    .strictObject({
      enabled: z.boolean().default(true),
      discoveryPrefix: topicPrefix.default("homeassistant"),
      prefix: topicPrefix.default("wifi-locator"),
      overdueSeconds: z.number().positive().optional(),
      /** Empty and full; by default one lithium-ion cell. */
      batteryMillivolts: z
        .tuple([z.number(), z.number()])
        .refine(([empty, full]) => empty < full, "expected [empty, full]")
        .default([3300, 4200]),
    })
    .prefault({}),
});

export type HomeAssistantConfig = z.infer<typeof homeAssistantConfig>["homeAssistant"];
