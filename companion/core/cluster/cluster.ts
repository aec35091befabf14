import { setMaxListeners } from "node:events";
import type { Logger } from "../base/log.ts";
import { pause } from "../base/pause.ts";

type Work = (signal: AbortSignal) => Promise<void>;

const RETRY_MS = { first: 500, longest: 30_000 };

/** The instances that share a store. With SQLite there is one, and it always leads. */
export class Cluster {
  protected readonly log: Logger;
  readonly #works: Work[] = [];
  #term: { controller: AbortController; running: Promise<void>[] } | undefined;

  constructor(log: Logger) {
    this.log = log;
  }

  get leading(): boolean {
    return this.#term !== undefined;
  }

  /** Runs `work` whenever this instance leads, until its signal aborts. */
  lead(work: Work): void {
    this.#works.push(work);
    this.#term?.running.push(this.#persist(work, this.#term.controller.signal));
  }

  async start(): Promise<void> {
    this.beginTerm();
  }

  async stop(): Promise<void> {
    await this.endTerm();
  }

  protected beginTerm(): void {
    const controller = new AbortController();
    setMaxListeners(0, controller.signal);
    this.#term = { controller, running: this.#works.map((work) => this.#persist(work, controller.signal)) };
  }

  protected async endTerm(): Promise<void> {
    const term = this.#term;
    this.#term = undefined;
    term?.controller.abort();
    await Promise.all(term?.running ?? []);
  }

  async #persist(work: Work, signal: AbortSignal): Promise<void> {
    for (let waitMs = RETRY_MS.first; !signal.aborted; waitMs = Math.min(2 * waitMs, RETRY_MS.longest)) {
      const began = Date.now();
      try {
        return await work(signal);
      } catch (err) {
        if (Date.now() - began > RETRY_MS.longest) waitMs = RETRY_MS.first;
        if (!signal.aborted) this.log.error({ err }, "background work failed and will be tried again");
        await pause(waitMs, signal);
      }
    }
  }
}
