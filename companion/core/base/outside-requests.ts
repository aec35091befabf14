/** What the clients of geocoders, location providers and webhooks share. */
import { messageOf } from "../../../protocol/input-error.ts";

/** `/v1/geolocate` knows another companion by it, and does not pass its request on. */
export const USER_AGENT = "wifi-locator-companion";

/** `fetch` says only "fetch failed", and keeps the reason as its cause. */
export function failureOf(error: unknown): string {
  return messageOf(error instanceof TypeError && error.cause ? error.cause : error);
}
