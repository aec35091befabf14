const TICK_MS = 25;

/** The one wait that a blocked device is in. */
export class Waiter {
  private wakeUp?: () => void;

  /** While `interrupted` holds, every wait ends as if its time were up. */
  constructor(private readonly interrupted: () => boolean) {}

  /** Has the waiting condition looked at again. */
  readonly poke = (): void => this.wakeUp?.();

  /** Whether the condition came true. Time in which this thread was held up, as by load, does not count. */
  async until(condition: () => boolean, ms: number): Promise<boolean> {
    for (let leftMs = ms; !condition();) {
      if (leftMs <= 0 || this.interrupted()) return false;
      const started = performance.now();
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((resolve) => {
        this.wakeUp = resolve;
        timer = setTimeout(resolve, Math.min(leftMs, TICK_MS));
      });
      clearTimeout(timer);
      leftMs -= Math.min(performance.now() - started, 1.2 * TICK_MS);
    }
    return true;
  }
}
