/** One request to BeaconDB, an Ichnaea endpoint or Google. */
import { z } from "zod";
import type { GeolocateRequest } from "../../../protocol/geolocate.ts";
import type { Location } from "../../../protocol/scan.ts";
import { callOutside, failureOf } from "../../core/base/outside-requests.ts";
import type { ProviderConfig } from "./config.ts";
import { isPlace } from "./observation.ts";

const URLS: Record<string, string> = {
  beacondb: "https://api.beacondb.net/v1/geolocate",
  google: "https://www.googleapis.com/geolocation/v1/geolocate",
};
const TIMEOUT_MS = 10_000;
const MAX_REPLY_BYTES = 65_536;
/** No WiFi reaches this many metres: such an answer is a guess from our IP address. */
const WIDEST_ANSWER = 2000;

/** An answer without a location means that the provider does not know. */
export type Reply = { location?: Location } | { fault: string; retryAfter?: number };

const answer = z.object({
  location: z.object({ lat: z.number(), lng: z.number() }),
  accuracy: z.number().min(0),
  fallback: z.unknown().optional(),
});
const refusal = z.object({ error: z.object({ errors: z.array(z.object({ reason: z.string().max(60) })) }) });

async function readJson({ body }: Response): Promise<unknown> {
  const parts: Uint8Array[] = [];
  let size = 0;
  for await (const part of (body ?? []) as AsyncIterable<Uint8Array>) {
    if ((size += part.length) > MAX_REPLY_BYTES) return undefined;
    parts.push(part);
  }
  try {
    return JSON.parse(Buffer.concat(parts).toString());
  } catch {
    return undefined;
  }
}

function replyOf({ status, ok, headers }: Response, json: unknown): Reply {
  if (ok) {
    const { data } = answer.safeParse(json);
    if (!data) return { fault: "its answer is not a position" };
    const guessed = data.fallback || data.accuracy > WIDEST_ANSWER || !isPlace(data.location);
    return guessed ? {} : { location: { ...data.location, accuracy: data.accuracy } };
  }
  const reason = refusal.safeParse(json).data?.error.errors[0]?.reason;
  // A request that cannot be parsed would block the queue if it were sent again.
  if (reason === "notFound" || reason === "parseError") return {};
  return {
    fault:
      `HTTP ${status} ${reason ?? (status === 404 ? "without notFound; check locate.provider.url" : "")}`.trim(),
    retryAfter: Number(headers.get("retry-after")) || undefined,
  };
}

export async function requestPosition(
  { name, url, key }: ProviderConfig,
  request: GeolocateRequest,
  signal?: AbortSignal,
): Promise<Reply> {
  const address = new URL(url ?? URLS[name]!);
  if (key) address.searchParams.set("key", key);
  try {
    const response = await callOutside(address, TIMEOUT_MS, {
      method: "POST",
      body: JSON.stringify(request),
      signal,
    });
    return replyOf(response, await readJson(response));
  } catch (error) {
    return { fault: failureOf(error).replaceAll(address.href, "its address") };
  }
}
