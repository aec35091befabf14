import { z } from "zod";
import { callOutside } from "../../core/base/outside-requests.ts";

export const PROVIDERS = ["opencage", "google", "revgeod", "nominatim"] as const;

export interface Geocoder {
  provider: (typeof PROVIDERS)[number];
  url?: string;
  key?: string;
  language?: string;
}

interface Address {
  cc?: string;
  addr?: string;
  locality?: string;
}

/** The service turns away every request for now: a bad key, a spent quota or too many requests. */
export class Refusal extends Error {}

interface Provider {
  /** Nominatim has none, since its public server does not allow tracking. */
  url?: string;
  path: string;
  query(lat: string, lon: string, geocoder: Geocoder): Record<string, string | undefined>;
  /** A place without an address, such as the open sea, gives an empty one. */
  read(reply: unknown): Address;
}

const TIMEOUT_MS = 15_000;
const text = z.string().optional().catch(undefined);
const parts = z.object({ country_code: text, city: text, town: text, village: text }).default({});

function addressOf(addr: string | undefined, { country_code, city, town, village }: z.infer<typeof parts>) {
  return { cc: country_code?.toUpperCase(), addr, locality: city ?? town ?? village };
}

const openCageReply = z.object({ results: z.array(z.object({ formatted: text, components: parts })) });
const nominatimReply = z.union([
  z.object({ display_name: z.string(), address: parts }),
  z.object({ error: z.literal("Unable to geocode") }),
]);
const revgeodReply = z.object({ address: z.object({ village: text, locality: text, cc: text }) });
const googlePart = z.object({ long_name: text, short_name: text, types: z.array(z.string()) });
const googleReply = z.object({
  status: z.string(),
  results: z
    .array(z.object({ formatted_address: text, address_components: z.array(googlePart).default([]) }))
    .default([]),
});

const SERVICES: Record<Geocoder["provider"], Provider> = {
  opencage: {
    url: "https://api.opencagedata.com",
    path: "geocode/v1/json",
    query: (lat, lon, { key, language }) => ({
      q: `${lat} ${lon}`,
      key,
      no_record: "1",
      limit: "1",
      language,
    }),
    read(reply) {
      const [best] = openCageReply.parse(reply).results;
      return best ? addressOf(best.formatted, best.components) : {};
    },
  },
  google: {
    url: "https://maps.googleapis.com",
    path: "maps/api/geocode/json",
    query: (lat, lon, { key, language }) => ({ latlng: `${lat},${lon}`, key, language }),
    read(reply) {
      const { status, results } = googleReply.parse(reply);
      if (/^OVER_|DENIED$/.test(status)) throw new Refusal(status);
      if (status !== "OK" && status !== "ZERO_RESULTS") throw new Error(status);
      const part = (type: string) => results[0]?.address_components.find(({ types }) => types.includes(type));
      return {
        cc: part("country")?.short_name,
        addr: results[0]?.formatted_address,
        locality: (part("locality") ?? part("postal_town"))?.long_name,
      };
    },
  },
  revgeod: {
    url: "http://127.0.0.1:8865",
    path: "rev",
    query: (lat, lon) => ({ lat, lon, app: "wifi-locator" }),
    read(reply) {
      const { village, locality, cc } = revgeodReply.parse(reply).address;
      return { cc, addr: village, locality };
    },
  },
  nominatim: {
    path: "reverse",
    query: (lat, lon, { language }) => ({ format: "jsonv2", lat, lon, "accept-language": language }),
    read(reply) {
      const place = nominatimReply.parse(reply);
      return "error" in place ? {} : addressOf(place.display_name, place.address);
    },
  },
};

export async function lookUp(
  geocoder: Geocoder,
  lat: number,
  lon: number,
  signal: AbortSignal,
): Promise<Address> {
  const service = SERVICES[geocoder.provider];
  const url = new URL(geocoder.url ?? service.url ?? "");
  if (!url.pathname.endsWith(`/${service.path}`))
    url.pathname = url.pathname.replace(/\/?$/, `/${service.path}`);
  for (const [name, value] of Object.entries(service.query(lat.toFixed(6), lon.toFixed(6), geocoder))) {
    if (value) url.searchParams.set(name, value);
  }
  const response = await callOutside(url, TIMEOUT_MS, { signal, redirect: "follow" });
  const [status, body] = [response.status, await response.text()];
  if ([401, 402, 403, 429].includes(status)) throw new Refusal(`HTTP ${status}`);
  if (status !== 200) throw new Error(`HTTP ${status}`);
  try {
    return service.read(JSON.parse(body));
  } catch (error) {
    if (error instanceof z.ZodError || error instanceof SyntaxError) {
      throw new Error(`the reply is not in ${geocoder.provider}'s format`, { cause: error });
    }
    throw error;
  }
}
