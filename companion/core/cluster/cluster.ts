import { setMaxListeners } from "node:events";
import type { Logger } from "../base/log.ts";
import type { EventBus, Events } from "../store/events.ts";
import { Job, type Step } from "./job.ts";

/** The instances that share a store. With SQLite there is one, and it always leads. */
export class Cluster {
  readonly #jobs: Job[] = [];
  #term: { controller: AbortController; running: Promise<void>[] } | undefined;

  constructor(
    protected readonly events: EventBus,
    protected readonly log: Logger,
  ) {}

  get leading(): boolean {
    return this.#term !== undefined;
  }

  /** The names of the jobs that keep failing. */
  get stuck(): string[] {
    return this.#jobs.filter((job) => job.stuck).map((job) => job.name);
  }

  /** Runs `step` when this instance takes the lead, and after each of those events or a call of the result. */
  readonly job = (name: string, wakers: (keyof Events)[], step: Step): (() => void) => {
    const job = new Job(name, step, this.log);
    for (const event of wakers) this.events.on(event, job.wake);
    this.#jobs.push(job);
    return job.wake;
  };

  async start(): Promise<void> {
    this.beginTerm();
  }

  async stop(): Promise<void> {
    await this.endTerm();
  }

  protected beginTerm(): void {
    const controller = new AbortController();
    setMaxListeners(0, controller.signal);
    this.#term = { controller, running: this.#jobs.map((job) => job.run(controller.signal)) };
  }

  protected async endTerm(): Promise<void> {
    const term = this.#term;
    this.#term = undefined;
    term?.controller.abort();
    await Promise.all(term?.running ?? []);
  }
}
