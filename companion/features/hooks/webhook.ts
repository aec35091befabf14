import { unescape } from "node:querystring";
import { callOutside, failureOf } from "../../core/base/outside-requests.ts";
import { pause } from "../../core/base/pause.ts";
import type { Hook } from "./outbox.ts";

interface Webhook {
  url: string;
  headers: Record<string, string>;
  types?: string[];
}

/** The waits before the second and later tries, in units of `retrySeconds`. */
const RETRIES = [1, 5, 25];

export function webhook(
  { url: address, headers: given, types }: Webhook,
  { timeoutSeconds, retrySeconds }: { timeoutSeconds: number; retrySeconds: number },
): Hook {
  const url = new URL(address);
  const headers = new Headers();
  if (url.username || url.password) {
    const login = unescape(`${url.username}:${url.password}`);
    headers.set("Authorization", `Basic ${Buffer.from(login).toString("base64")}`);
    url.username = url.password = "";
  }
  for (const [name, value] of Object.entries(given)) headers.set(name, value);

  /** Gives the reason of a failure that may pass. */
  async function post(body: string, signal: AbortSignal): Promise<string | undefined> {
    let status;
    try {
      const response = await callOutside(url, timeoutSeconds * 1000, {
        method: "POST",
        headers,
        body,
        signal,
      });
      status = response.status;
      await response.body?.cancel();
    } catch (error) {
      return failureOf(error);
    }
    if (status >= 500 || status === 408 || status === 429) return `HTTP ${status}`;
    if (status >= 300) throw new Error(`HTTP ${status}`);
    return undefined;
  }

  return {
    // The path of a webhook is often its secret.
    name: url.origin,
    types,
    async deliver(json, signal) {
      let failure = await post(json, signal);
      for (const wait of RETRIES) {
        if (!failure) return;
        await pause(wait * retrySeconds * 1000, signal);
        failure = await post(json, signal);
      }
      if (failure) throw new Error(failure);
    },
  };
}
