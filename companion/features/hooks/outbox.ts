import { messageOf } from "../../../protocol/input-error.ts";
import type { Logger } from "../../core/base/log.ts";
import { pause } from "../../core/base/pause.ts";
import type { HookEvent } from "./events.ts";

export interface Hook {
  /** For the log, so without secrets. */
  name: string;
  /** The types that it wants, if not all. */
  types?: string[];
  /** `json` is a `HookEvent`. */
  deliver(json: string, signal: AbortSignal): Promise<void>;
  close?(): Promise<void>;
}

const MAX_WAITING_CHARACTERS = 8 << 20;
const GRACE_MS = 2000;
const COMPLAINT_INTERVAL_MS = 10_000;

/** One hook's events, delivered one at a time. However slow or broken the hook is, only it falls behind. */
export class Outbox {
  private readonly waiting: string[] = [];
  private readonly stopped = new AbortController();
  private characters = 0;
  private working: Promise<void> | undefined;
  private complainedAt = -Infinity;

  constructor(
    private readonly hook: Hook,
    private readonly log: Logger,
    private readonly countLost: () => void,
  ) {}

  add(event: HookEvent): void {
    if (this.stopped.signal.aborted || this.hook.types?.includes(event.type) === false) return;
    const json = JSON.stringify(event);
    this.waiting.push(json);
    this.characters += json.length;
    while (this.characters > MAX_WAITING_CHARACTERS && this.next()) this.lose("it is too far behind");
    if (this.waiting.length > 0) this.working ??= this.work();
  }

  /** Gives what is waiting a moment to get through. */
  async close(): Promise<void> {
    await Promise.race([this.working, pause(GRACE_MS, this.stopped.signal)]);
    this.stopped.abort();
    await this.hook.close?.();
  }

  private next(): string | undefined {
    const json = this.waiting.shift();
    this.characters -= json?.length ?? 0;
    return json;
  }

  private async work(): Promise<void> {
    const { signal } = this.stopped;
    for (let json = this.next(); json && !signal.aborted; json = this.next()) {
      await this.hook.deliver(json, signal).catch((error: unknown) => this.lose(messageOf(error)));
    }
    this.working = undefined;
  }

  private lose(reason: string): void {
    this.countLost();
    if (performance.now() - this.complainedAt < COMPLAINT_INTERVAL_MS) return;
    this.complainedAt = performance.now();
    this.log.warn(`the hook ${this.hook.name} missed an event: ${reason}`);
  }
}
