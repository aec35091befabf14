import { z } from "zod";
import { DAY_SECONDS } from "../../core/base/time.ts";
import { webAddress } from "../../core/config/schema.ts";
import { defineFeature } from "../../core/feature.ts";
import { goesWithPoints } from "../../core/store/cleanups.ts";
import { countRows } from "../../core/store/statements.ts";
import { createAddressTables, MAX_PRECISION } from "./cache.ts";
import { PROVIDERS } from "./providers.ts";
import { enqueue, lookUpNext } from "./queue.ts";

export { cachedAddresses, cellOf, isPlaced, saveAddress, type CacheEntry } from "./cache.ts";

const section = z
  .strictObject({
    provider: z.enum(["off", ...PROVIDERS]).default("off"),
    key: z.string().optional(),
    url: webAddress("http://localhost:8080").optional(),
    language: z.string().optional(),
    requestsPerSecond: z.number().min(0.0001).default(1),
    retrySeconds: z.number().positive().default(60),
    maxAgeDays: z.number().positive().optional(),
    backfill: z.boolean().default(false),
  })
  .refine(({ provider, key }) => key || (provider !== "opencage" && provider !== "google"), {
    path: ["key"],
    error: "this provider needs a key",
  })
  .refine(
    ({ provider, url }) =>
      provider !== "nominatim" || (url && !/\/\/nominatim\.(openstreetmap|osm)\.org/i.test(url)),
    {
      path: ["url"],
      error: "give the address of your own Nominatim; the public one does not allow tracking",
    },
  )
  // Fetch refuses such an address with an error that would put the password in the log.
  .refine(({ url = "" }) => !/\/\/[^/]*@/.test(url), {
    path: ["url"],
    error: "it cannot hold a user or password",
  });

/** The Recorder's forms, `opencage:KEY`, `revgeod:HOST:PORT` and a bare Google key, and `nominatim:URL`. */
function fromGeokey(geokey: string): object {
  const [, provider, rest] = /^(opencage|revgeod|nominatim):(.*)/.exec(geokey) ?? [];
  if (!provider) return geokey ? { provider: "google", key: geokey } : { provider: "off" };
  if (provider === "opencage") return { provider, key: rest };
  return { provider, url: rest?.includes("://") ? rest : `http://${rest}` };
}

/** The Recorder and the cache share this setting, so that they speak of the same cells. */
export const geohashPrecision = z.int().min(1).max(MAX_PRECISION).default(7);

export const addresses = defineFeature({
  name: "addresses",
  config: z.object({
    addresses: section.prefault({}),
    recorder: z.object({ geohashPrecision }).prefault({}),
  }),
  fromRecorder: ({ OTR_GEOKEY, OTR_CLEAN_AGE }) => ({
    addresses: {
      ...(OTR_GEOKEY === undefined ? {} : fromGeokey(OTR_GEOKEY)),
      maxAgeDays: Number(OTR_CLEAN_AGE) / DAY_SECONDS || undefined,
    },
  }),
  migrations: [createAddressTables],
  // A deleted position is not sent to a geocoder afterwards.
  cleanup: goesWithPoints("address_queue"),
  start(companion, { addresses: { provider, ...rest }, recorder }) {
    if (provider === "off") return;
    const { store, metrics } = companion;
    const settings = { ...rest, provider, precision: recorder.geohashPrecision };
    const wake = companion.job("looking up addresses", [], lookUpNext(companion, settings));
    // A cursor of its own starts from the first record when backfill is turned on.
    companion.followRecords(settings.backfill ? "addresses-backfill" : "addresses", async (records, tx) => {
      if (await enqueue(tx.db, records, settings)) tx.afterCommit(wake);
    });
    metrics.gauge("addresses_waiting", "Places that wait for an address", () =>
      countRows(store.db, "address_queue"),
    );
  },
});
