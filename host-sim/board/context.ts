import { Status, type Host, type HostCallName } from "../../protocol/host-calls.ts";
import type { Bridge, Event, Job } from "./job.ts";
import { meterOf, registersOf, type Meter, type Registers } from "./memory.ts";
import { Timeline } from "./timeline.ts";

/** The host calls whose names start so. */
export type Calls<Prefix extends string> = Pick<Host, Extract<HostCallName, `${Prefix}${string}`>>;

/** What every group of host calls needs. */
export class Context {
  readonly registers: Registers;
  readonly meter: Meter;
  readonly time: Timeline;

  constructor(
    readonly job: Job,
    readonly bridge: Bridge,
  ) {
    this.registers = registersOf(job.memory);
    this.meter = meterOf(job.memory);
    this.time = new Timeline(job.memory);
  }

  note(event: Event): void {
    if (this.job.record || event.type === "fault") this.bridge.tell("note", event);
  }

  wait(ms: number): void {
    if (this.job.realTime) this.time.passDuring(() => this.bridge.ask("pause", ms));
    else this.time.pass(ms * 1000);
  }
}

export function textOf(bytes: Uint8Array, encoding: BufferEncoding = "utf8"): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString(encoding);
}

/** Answers a call that has an `out`. */
export function fill(room: Uint8Array, value: Uint8Array | undefined): number {
  if (!value) return Status.NOT_FOUND;
  if (value.length > room.length) return Status.TOO_BIG;
  room.set(value);
  return value.length;
}
