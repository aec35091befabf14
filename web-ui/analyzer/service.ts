import { geolocateRequest } from "../../protocol/geolocate.ts";
import { parseScan, type AccessPoint } from "../../protocol/scan.ts";
import { GOOGLE_GEOLOCATE_URL } from "../../protocol/settings.ts";
import { fetchJson, HttpError } from "../common/http.ts";
import type { Found } from "./collection.ts";

const TIMEOUT_MS = 20_000;

export interface Service {
  url: string;
  key: string;
}

export function isGoogle({ url }: Service): boolean {
  return url.startsWith(new URL("/", GOOGLE_GEOLOCATE_URL).href);
}

function endpoint(service: Service): URL {
  if (isGoogle(service) && !service.key) throw new Error("Google needs an API key. Enter one first.");
  if (!/^https?:\/\/[^/]/.test(service.url)) {
    throw new Error("The location service needs an address that starts with http:// or https://.");
  }
  const url = new URL(service.url);
  if (service.key) url.searchParams.set("key", service.key);
  return url;
}

function explain({ status, message }: HttpError): string {
  if (status === 429 || /limit|quota/i.test(message))
    return `The location service's quota is spent: ${message}`;
  if (status === 401 || status === 403 || /key/i.test(message)) {
    return `The location service refused the key: ${message}`;
  }
  return status ? `The location service failed: ${message}` : message;
}

interface Answer {
  location?: { lat?: unknown; lng?: unknown };
  accuracy?: unknown;
  fallback?: string;
}

/** Gives nothing where the service does not know the place. Throws where asking on would be no use. */
export async function locate(
  service: Service,
  aps: AccessPoint[],
  cancel?: AbortSignal,
): Promise<Found | undefined> {
  const url = endpoint(service);
  const google = isGoogle(service);
  const body = geolocateRequest(aps, google);
  if (body.wifiAccessPoints.length < 2) return undefined;
  const abort = new AbortController();
  const stop = (): void => abort.abort();
  const timer = setTimeout(stop, TIMEOUT_MS);
  cancel?.addEventListener("abort", stop);
  try {
    const silence = `No answer from ${url.host}. Check the network, and that it lets web pages ask.`;
    const answer = await fetchJson<Answer>(url.href, { method: "POST", body, signal: abort.signal, silence });
    // A fallback is a guess from the IP address, which says where this computer is.
    if (answer.fallback) return undefined;
    const scan = {
      id: 0,
      timestamp: 0,
      aps: [],
      location: { ...answer.location, accuracy: answer.accuracy },
    };
    const { location } = parseScan(scan, "The service's answer");
    return location && { location, ...(google && { location_source: "google" }) };
  } catch (error) {
    if (!(error instanceof HttpError)) throw error;
    if (error.status === 404) return undefined;
    throw new Error(explain(error), { cause: error });
  } finally {
    clearTimeout(timer);
    cancel?.removeEventListener("abort", stop);
  }
}
