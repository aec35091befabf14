import { z } from "zod";

const provider = z
  .strictObject({
    name: z.enum(["beacondb", "ichnaea", "google"]),
    url: z.url({ protocol: /^https?$/ }).optional(),
    key: z.string().min(1).optional(),
    /** Half of Google's free allowance. */
    monthlyCap: z.int().min(0).default(5000),
  })
  .refine(({ name, url }) => name !== "ichnaea" || url, {
    path: ["url"],
    error: "ichnaea needs the endpoint's url",
  })
  .refine(({ name, key }) => name !== "google" || key, { path: ["key"], error: "google needs a key" })
  .refine(({ name, url }) => name === "google" || !/^https?:\/\/[^/]*\bgoogleapis\.com\b/i.test(url ?? ""), {
    path: ["name"],
    error: "must be google for Google's endpoint, whose terms then apply",
  });

export type ProviderConfig = z.infer<typeof provider>;

export const locateConfig = z.object({
  locate: z
    .strictObject({
      provider: provider.optional(),
      /** Subscribers may draw a position on any map, which Google's terms do not allow for its own. */
      publishGoogle: z.boolean().default(false),
    })
    .prefault({}),
});
