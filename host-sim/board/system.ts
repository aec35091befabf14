import { Board, Limit, Status, type Host } from "../../protocol/host-calls.ts";
import { nextWord } from "../random.ts";
import { fill, textOf, type Calls, type Context } from "./context.ts";
import { Control, readText } from "./memory.ts";

const BUTTON_HELD_US = 400_000;
/** A wake in virtual time that renews its deadline for ever would otherwise never end. */
const LONGEST_VIRTUAL_WAKE_US = 86_400e6;

type SystemCalls = Omit<
  Host,
  keyof Calls<"kv_" | "legacy_" | "wifi_" | "mdns" | "net_" | "http_" | "sha256" | "pbkdf2">
>;

/** Host calls for the course of a wake, the clocks, retained memory and pins. */
export class System {
  cause = 0;
  nextModule?: string;
  restarts = false;
  wakesOnMotion = false;
  private buttonUntilUs = 0;

  constructor(private readonly context: Context) {}

  startWake(cause: number, button: boolean): void {
    this.cause = cause;
    this.restarts = this.wakesOnMotion = false;
    this.buttonUntilUs = button ? Infinity : 0;
  }

  calls(): SystemCalls {
    const { context } = this;
    const { job, registers, time } = context;
    const { memory } = job;
    const board = new Map<number, number>(
      Object.entries(Board).map(([name, key]) => [key, job.board[name as keyof typeof Board]]),
    );
    const done = (action: () => unknown): number => (action(), Status.OK);
    const inRtc = (offset: number, bytes: Uint8Array): boolean =>
      offset >= 0 && offset + bytes.length <= Limit.RTC_BYTES;

    return {
      log: (text) => done(() => context.note({ type: "log", line: textOf(text) })),
      board: (key) => board.get(key) ?? Status.INVALID,
      wake_cause: () => this.cause,
      handover: (name) => done(() => (this.nextModule = textOf(name))),
      sleep_for: (seconds) => (seconds < 1 ? Status.INVALID : done(() => (registers.sleepSeconds = seconds))),
      wake_on_motion: () => (job.world.shakes ? done(() => (this.wakesOnMotion = true)) : Status.NOT_FOUND),
      restart: () => done(() => (this.restarts = true)),
      deadline: (ms) => done(() => this.setDeadline(ms)),
      fault_take: (room) => {
        const length = fill(room, Buffer.from(readText(memory.fault)));
        if (length > 0) memory.fault.fill(0);
        return length;
      },
      uptime_ms: () => Math.floor((time.nowUs - registers.wakeStartUs) / 1000),
      delay_ms: (ms) => done(() => context.wait(ms)),
      clock_get: (room) => {
        const ms = Math.max(0, Math.floor((time.nowUs + registers.clockOffsetUs) / 1000));
        return fill(room, new Uint8Array(BigInt64Array.of(BigInt(ms)).buffer));
      },
      clock_set: (bytes) => {
        if (bytes.length !== 8) return Status.INVALID;
        registers.clockOffsetUs = Number(Buffer.from(bytes).readBigInt64LE()) * 1000 - time.nowUs;
        return Status.OK;
      },
      random_fill: (room) => {
        for (let n = 0; n < room.length; n++) room[n] = nextWord(memory.random);
        return room.length;
      },
      rtc_read: (offset, room) =>
        inRtc(offset, room) ? fill(room, memory.rtc.subarray(offset, offset + room.length)) : Status.INVALID,
      rtc_write: (offset, bytes) =>
        inRtc(offset, bytes) ? done(() => memory.rtc.set(bytes, offset)) : Status.INVALID,
      button: () => Number(this.buttonHeld()),
      led: (on) => done(() => context.note({ type: "led", on: on !== 0 })),
      battery_mv: () => job.world.battery_mv ?? Status.NOT_FOUND,
    };
  }

  private setDeadline(ms: number): void {
    const { job, registers, time } = this.context;
    const latest = job.realTime ? Infinity : registers.wakeStartUs + LONGEST_VIRTUAL_WAKE_US;
    registers.deadlineUs = Math.min(time.nowUs + Math.max(0, ms) * 1000, latest);
  }

  /** A press lasts from when the device first looks, so that it cannot be missed. */
  private buttonHeld(): boolean {
    const { job, time } = this.context;
    const pressed = job.realTime && Atomics.exchange(job.memory.control, Control.PRESS, 0);
    if (pressed || this.buttonUntilUs === Infinity) this.buttonUntilUs = time.nowUs + BUTTON_HELD_US;
    return time.nowUs < this.buttonUntilUs;
  }
}
