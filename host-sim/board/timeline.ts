import { Duration, type Activity } from "../energy/model.ts";
import type { Ending } from "./job.ts";
import { Control, meterOf, registersOf, type Memory, type Meter, type Registers } from "./memory.ts";

/** Thrown by a host call to end the wake at once. */
export class Halt {
  constructor(
    readonly end: Ending,
    readonly fault?: string,
  ) {}
}

export const OVERDUE = new Halt("sleep", "deadline missed");

/** After this many host calls without a wait the module is spinning. Each then takes a millisecond, to end that soon. */
const FREE_CALLS = 20_000;

/** World time. It moves only by modelled work and by waits, and charges both to the meter. */
export class Timeline {
  private readonly registers: Registers;
  private readonly meter: Meter;
  private readonly control: Int32Array;
  private freeCalls = 0;

  constructor(memory: Memory) {
    this.registers = registersOf(memory);
    this.meter = meterOf(memory);
    this.control = memory.control;
  }

  get nowUs(): number {
    return this.registers.worldUs;
  }

  spend(activity: Activity, us: number): void {
    if (us <= 0) return;
    this.freeCalls = 0;
    this.advance(activity, Math.round(us));
  }

  /** Computing or waiting, which costs more while the radio is on. */
  pass(us: number): void {
    this.spend(this.idleActivity, us);
  }

  /** The module's own work. */
  readonly compute = (instructions: number): void =>
    this.advance(this.idleActivity, Math.round(instructions * Duration.INSTRUCTION));

  /** Lets as much time pass as an action really takes. */
  passDuring<T>(action: () => T): T {
    const started = performance.now();
    const result = action();
    this.pass((performance.now() - started) * 1000);
    return result;
  }

  /** Comes before each host call. */
  checkpoint(): void {
    const { control } = this;
    control[Control.HOST_CALLS]!++;
    if (control[Control.STOP]) throw new Halt("stopped");
    if (control[Control.SKIP_MS]) this.skip(Atomics.exchange(control, Control.SKIP_MS, 0) * 1000);
    if (++this.freeCalls > FREE_CALLS) this.advance(this.idleActivity, 1000);
  }

  /** The module had no chance to renew its deadline, so that moves too. */
  private skip(us: number): void {
    this.registers.deadlineUs += us;
    this.pass(us);
  }

  private get idleActivity(): Activity {
    return this.registers.radioOn ? "radioIdle" : "cpu";
  }

  private advance(activity: Activity, us: number): void {
    const spent = Math.min(us, this.registers.deadlineUs - this.nowUs);
    this.meter[activity] += spent;
    this.registers.worldUs += spent;
    if (spent < us) throw OVERDUE;
  }
}
