import { Limit, WakeCause, type Host } from "../../protocol/host-calls.ts";
import { Duration } from "../energy/model.ts";
import type { RunResult, Spend } from "../engines/engine.ts";
import { Context } from "./context.ts";
import { hashCalls } from "./hashes.ts";
import { Http } from "./http.ts";
import type { Bridge, Ending, Job } from "./job.ts";
import { readText, writeText } from "./memory.ts";
import { Net } from "./net.ts";
import { Storage } from "./storage.ts";
import { System } from "./system.ts";
import { Halt, OVERDUE } from "./timeline.ts";
import { BROWN_OUT, Wifi } from "./wifi.ts";

/** Runs the module of that name against the host. */
export type RunModule = (name: string, host: Host, spend: Spend) => RunResult;

/** What the firmware's shell does: boots, runs modules until the wake ends, records a fault, and sleeps. */
export class Board {
  private readonly context: Context;
  private readonly system: System;
  private readonly storage: Storage;
  private readonly wifi: Wifi;
  private readonly net: Net;
  private readonly http: Http;
  private readonly host: Host;

  constructor(
    private readonly job: Job,
    bridge: Bridge,
    private readonly runModule: RunModule,
  ) {
    const context = (this.context = new Context(job, bridge));
    this.system = new System(context);
    this.storage = new Storage(context);
    this.wifi = new Wifi(context);
    this.net = new Net(context, this.wifi);
    this.http = new Http(context);
    this.host = withCheckpoints(context, {
      ...this.system.calls(),
      ...hashCalls(context),
      ...this.storage.calls(),
      ...this.wifi.calls(),
      ...this.net.calls(),
      ...this.http.calls(),
    });
  }

  /** Runs the job's wakes, and tells how the last one ended. */
  run(): Ending {
    const { job } = this;
    let end = job.hung ? this.endHungWake() : undefined;
    while (
      end !== "cut" &&
      end !== "stopped" &&
      this.context.meter.cycles < job.untilCycles &&
      this.findMoment()
    ) {
      const cause = end ? WakeCause.TIMER : job.cause;
      const shaken = cause === WakeCause.TIMER && this.context.registers.shaken;
      end = this.wake(shaken ? WakeCause.MOTION : cause, !end && job.button);
    }
    return end ?? "stopped";
  }

  /** Sets world time for the next wake. False if the world has ended. */
  private findMoment(): boolean {
    const { registers } = this.context;
    const { world, realTime, service } = this.job;
    const { times } = world.airwaves;
    if (realTime || service) return true;
    if (world.pace === "clock") return registers.worldUs <= (times.at(-1) ?? 0) * 1e6;
    if (registers.scansUsed >= times.length) return false;
    this.driftTo(times[registers.scansUsed++]! * 1e6);
    return true;
  }

  private wake(cause: number, button: boolean): Ending {
    try {
      this.boot(cause, button);
      return this.finish(this.runModules());
    } catch (error) {
      if (!(error instanceof Halt)) throw error;
      if (error !== BROWN_OUT) return this.finish(error);
      this.close(error);
      // The shell runs no module after a second reset in a row.
      return cause === WakeCause.BROWN_OUT
        ? this.finish(new Halt("sleep"))
        : this.wake(WakeCause.BROWN_OUT, false);
    }
  }

  private boot(cause: number, button: boolean): void {
    const { registers, time } = this.context;
    if (!registers.powered) registers.clockOffsetUs = this.job.world.clock_set ? 0 : -time.nowUs;
    registers.powered = 1;
    registers.shaken = 0;
    registers.wakeStartUs = time.nowUs;
    registers.deadlineUs = time.nowUs + Limit.DEADLINE_MS * 1000;
    registers.sleepSeconds = this.job.board.SCAN_INTERVAL_SEC;
    this.context.note({ type: "wake", cause, worldMs: time.nowUs / 1000 });
    time.spend("boot", Duration.BOOT);
    this.system.startWake(cause, button);
    this.storage.startWake();
    this.wifi.startWake();
    this.http.startWake();
  }

  private runModules(): Halt {
    const { context, system, job } = this;
    const { meter } = context;
    for (let name: string | undefined = job.entry; name !== undefined; name = system.nextModule) {
      system.nextModule = undefined;
      writeText(job.memory.running, name);
      context.note({ type: "module", name });
      context.time.checkpoint();
      context.time.pass(Duration.MODULE);
      const {
        fault,
        peakHeapBytes = 0,
        peakFrames = 0,
      } = this.runModule(name, this.host, context.time.compute);
      meter.peakHeapBytes = Math.max(meter.peakHeapBytes, peakHeapBytes);
      meter.peakFrames = Math.max(meter.peakFrames, peakFrames);
      if (fault !== undefined) return new Halt("sleep", fault);
      if (job.service && !this.http.pending) break;
    }
    return new Halt(system.restarts ? "restart" : "sleep");
  }

  /** On the chip the loop would have run until the deadline. */
  private endHungWake(): Ending {
    const { registers, time } = this.context;
    time.pass(registers.deadlineUs - time.nowUs);
    return this.finish(OVERDUE);
  }

  private finish(halt: Halt): Ending {
    this.close(halt);
    if (halt.end === "sleep" || halt.end === "restart") this.context.meter.cycles++;
    if (halt.end === "sleep") this.sleep();
    return halt.end;
  }

  private close({ end, fault }: Halt): void {
    const { context, job } = this;
    const { registers, meter } = context;
    this.net.endWake();
    this.http.endWake();
    if (fault !== undefined) {
      writeText(job.memory.fault, `${readText(job.memory.running)}: ${fault}`);
      meter.faults++;
      context.note({ type: "fault", fault: readText(job.memory.fault) });
    }
    job.memory.running.fill(0);
    const awakeMs = (registers.worldUs - registers.wakeStartUs) / 1000;
    context.note({ type: "end", end, awakeMs, sleepSeconds: registers.sleepSeconds });
  }

  /** The sleep timer runs on the same oscillator as the clock. */
  private sleep(): void {
    const { registers, meter } = this.context;
    const { shakes = [], clock_drift_ppm } = this.job.world;
    const from = registers.worldUs;
    const alarm = from + Math.round((registers.sleepSeconds * 1e6) / (1 + clock_drift_ppm / 1e6));
    const coming = this.system.wakesOnMotion ? shakes.filter(([, end]) => end * 1e6 >= from) : [];
    const until = Math.min(alarm, ...coming.map(([start]) => Math.max(start * 1e6, from)));
    registers.shaken = Number(until < alarm);
    meter.sleep += until - from;
    this.driftTo(until);
  }

  private driftTo(worldUs: number): void {
    const { registers } = this.context;
    registers.clockOffsetUs += Math.round(
      ((worldUs - registers.worldUs) * this.job.world.clock_drift_ppm) / 1e6,
    );
    registers.worldUs = worldUs;
  }
}

function withCheckpoints({ time }: Context, host: Host): Host {
  const calls = Object.entries(host).map(([name, call]) => [
    name,
    (...args: unknown[]): number => {
      time.checkpoint();
      return Reflect.apply(call, host, args) as number;
    },
  ]);
  return Object.fromEntries(calls) as Host;
}
