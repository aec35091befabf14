/** What the clients of geocoders, location providers and webhooks share. */
import { messageOf } from "../../../protocol/input-error.ts";

/** `/v1/geolocate` knows another companion by it, and does not pass its request on. */
export const USER_AGENT = "wifi-locator-companion";

/** `fetch` says only "fetch failed", and keeps the reason as its cause. */
export function failureOf(error: unknown): string {
  return messageOf(error instanceof TypeError && error.cause ? error.cause : error);
}

/** A redirect is not followed unless asked for: it would take positions to an address that nobody configured. */
export function callOutside(
  url: URL,
  timeoutMs: number,
  { signal, ...init }: RequestInit,
): Promise<Response> {
  const headers = new Headers(init.headers);
  if (!headers.has("User-Agent")) headers.set("User-Agent", USER_AGENT);
  if (init.body && !headers.has("Content-Type")) headers.set("Content-Type", "application/json");
  const limits = [AbortSignal.timeout(Math.ceil(timeoutMs)), ...(signal ? [signal] : [])];
  return fetch(url, { redirect: "manual", ...init, headers, signal: AbortSignal.any(limits) });
}
