import { messageOf } from "../../../protocol/input-error.ts";
import type { Logger } from "../base/log.ts";
import { pause } from "../base/pause.ts";

/** May give the milliseconds after which it wants to run again unasked. `signal` lasts as long as the lead. */
export type Step = (signal: AbortSignal) => Promise<number | void>;

const RETRY_MS = { first: 500, longest: 30_000 };
const FAILURES_TO_BE_STUCK = 3;
/** A timer cannot wait for much over three weeks. */
const LONGEST_WAIT_MS = 86_400_000;

/** Background work that sleeps until it is woken or due, and is tried again if it throws. */
export class Job {
  #failures = 0;
  #woken = false;
  #interrupt: (() => void) | undefined;

  constructor(
    readonly name: string,
    private readonly step: Step,
    private readonly log: Logger,
  ) {}

  get stuck(): boolean {
    return this.#failures >= FAILURES_TO_BE_STUCK;
  }

  readonly wake = (): void => {
    this.#woken = true;
    this.#interrupt?.();
  };

  async run(signal: AbortSignal): Promise<void> {
    signal.addEventListener("abort", this.wake);
    for (let complaint: string | undefined; !signal.aborted;) {
      this.#woken = false;
      let waitMs: number | void;
      try {
        waitMs = await this.step(signal);
        [this.#failures, complaint] = [0, undefined];
      } catch (err) {
        if (complaint !== messageOf(err) && !signal.aborted)
          this.log.error({ err }, `${this.name} failed, and will be tried again`);
        complaint = messageOf(err);
        await pause(RETRY_MS.first, signal);
        waitMs = Math.min(RETRY_MS.first * (2 ** this.#failures++ - 1), RETRY_MS.longest);
      }
      await this.#sleep(waitMs ?? Infinity);
    }
    this.#failures = 0;
  }

  async #sleep(ms: number): Promise<void> {
    // SQLite is synchronous, so without this turn a busy job would shut out all else.
    if (this.#woken) return new Promise(setImmediate);
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.#interrupt = resolve;
      if (ms < Infinity) timer = setTimeout(resolve, Math.min(ms, LONGEST_WAIT_MS));
    });
    clearTimeout(timer);
  }
}
