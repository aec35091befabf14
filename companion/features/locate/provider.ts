/** The configured provider, within its monthly cap and its back-off. Both are stored, and shared by instances. */
import { geolocateRequest } from "../../../protocol/geolocate.ts";
import type { AccessPoint } from "../../../protocol/scan.ts";
import { nowSeconds } from "../../core/base/time.ts";
import type { Companion } from "../../core/feature.ts";
import { nextMonth } from "../../core/store/history.ts";
import { readMeta, writeMeta } from "../../core/store/meta.ts";
import type { Db, Transaction } from "../../core/store/store.ts";
import type { ProviderConfig } from "./config.ts";
import { positionFrom, type Position, type ProviderName } from "./position.ts";
import { requestPosition } from "./provider-client.ts";
import { hashOf } from "./learning.ts";

const FIRST_PAUSE_SECONDS = 2;
const LONGEST_PAUSE_SECONDS = 3600;

interface Usage {
  /** Such as 2026-01, in UTC. */
  month: string;
  requests: number;
  failures: number;
  notBefore: number;
  /** A hash of the address and key that failed: a corrected one need not wait. */
  setup: number;
}

export class Provider {
  readonly name: ProviderName;
  readonly #metaKey: string;

  constructor(
    private readonly companion: Pick<Companion, "store" | "log">,
    private readonly config: ProviderConfig,
  ) {
    this.name = config.name;
    this.#metaKey = `provider ${config.name}`;
  }

  async usage(db: Db = this.companion.store.db): Promise<Usage> {
    const month = new Date().toISOString().slice(0, 7);
    const setup = hashOf(this.config.url ?? "", this.config.key ?? "");
    const stored = JSON.parse((await readMeta(db, this.#metaKey)) ?? "{}") as Usage;
    const { failures, notBefore } = stored.setup === setup ? stored : { failures: 0, notBefore: 0 };
    return { month, setup, requests: stored.month === month ? stored.requests : 0, failures, notBefore };
  }

  /** How long it is until the provider may be asked. */
  async waitMs(db?: Db): Promise<number> {
    const { requests, notBefore } = await this.usage(db);
    return (requests < this.config.monthlyCap ? notBefore : nextMonth(nowSeconds())) * 1000 - Date.now();
  }

  /** Gives "later" while the cap is spent or the provider is failing. */
  async ask(aps: readonly AccessPoint[], signal?: AbortSignal): Promise<Position | "unknown" | "later"> {
    const { store, log } = this.companion;
    const request = geolocateRequest(aps, this.name === "google");
    if (request.wifiAccessPoints.length < 2) return "unknown";
    if (!(await store.write((tx) => this.#countRequest(tx)))) return "later";
    const reply = await requestPosition(this.config, request, signal);
    if (signal?.aborted && "fault" in reply) return "later";
    if ("fault" in reply) {
      const seconds = await store.write((tx) => this.#backOff(tx, reply.retryAfter));
      log.warn(`the location provider ${this.name} failed: ${reply.fault}; trying again in ${seconds} s`);
      return "later";
    }
    await store.write(async (tx) => this.#save(tx, { ...(await this.usage(tx.db)), failures: 0 }));
    return reply.location ? positionFrom(this.name, reply.location) : "unknown";
  }

  #save(tx: Transaction, usage: Usage): Promise<void> {
    return writeMeta(tx, this.#metaKey, JSON.stringify(usage));
  }

  /** A request is counted before it is sent, so that no crash can lead past the cap. */
  async #countRequest(tx: Transaction): Promise<boolean> {
    if ((await this.waitMs(tx.db)) > 0) return false;
    const usage = await this.usage(tx.db);
    await this.#save(tx, { ...usage, requests: ++usage.requests });
    if (usage.requests === this.config.monthlyCap) {
      this.companion.log.warn(`this month's ${usage.requests} requests to ${this.name} are spent`);
    }
    return true;
  }

  async #backOff(tx: Transaction, retryAfter = 0): Promise<number> {
    const usage = await this.usage(tx.db);
    const wanted = Math.max(FIRST_PAUSE_SECONDS * 2 ** usage.failures, retryAfter);
    const seconds = Math.min(wanted, LONGEST_PAUSE_SECONDS);
    await this.#save(tx, { ...usage, failures: usage.failures + 1, notBefore: nowSeconds() + seconds });
    return seconds;
  }
}
