import { HttpError } from "../base/http-error.ts";

const WINDOW_MS = 60_000;
const FAILURES_PER_NAME = 10;
const FAILURES_PER_ADDRESS = 50;

/** Counts failed logins by address, and by name at that address, so that one bad phone locks out no one else. */
export class LoginLimit {
  readonly #failures = new Map<string, { count: number; until: number }>();

  /** Throws a 429 if there were too many failures in the last minute. */
  check(address: string, name = ""): void {
    // Entries are in order of expiry.
    for (const [key, { until }] of this.#failures) {
      if (until > Date.now()) break;
      this.#failures.delete(key);
    }
    const count = (key: string): number => this.#failures.get(key)?.count ?? 0;
    if (count(`${address} ${name}`) >= FAILURES_PER_NAME || count(address) >= FAILURES_PER_ADDRESS) {
      throw new HttpError(429, "too many failed logins; try again in a minute");
    }
  }

  /** Returns the function that takes the failure back. */
  failed(address: string, name = ""): () => void {
    const entries = [address, `${address} ${name}`].map((key) => {
      const entry = this.#failures.get(key) ?? { count: 0, until: Date.now() + WINDOW_MS };
      this.#failures.set(key, entry);
      entry.count++;
      return entry;
    });
    return () => entries.forEach((entry) => entry.count--);
  }
}
