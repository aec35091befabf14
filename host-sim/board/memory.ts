import { Limit } from "../../protocol/host-calls.ts";
import { ACTIVITIES } from "../energy/model.ts";

const REGISTERS = [
  "worldUs",
  /** The device's clock minus world time. */
  "clockOffsetUs",
  /** 0 from a loss of power until the next wake. */
  "powered",
  /** With `step` pace, how many scans wakes have used. */
  "scansUsed",
  "wakeStartUs",
  "deadlineUs",
  "sleepSeconds",
  "radioOn",
  /** 1 from a sleep that the motion pin cut short until the next wake. */
  "shaken",
] as const;

/** Counts, and then the microseconds spent on each activity. */
const METER = [
  "cycles",
  "faults",
  "writes",
  "erases",
  "wifiStarts",
  "scans",
  "joins",
  "connections",
  "bytesSent",
  "bytesReceived",
  "peakHeapBytes",
  "peakFrames",
  ...ACTIVITIES,
] as const;

export type Registers = Record<(typeof REGISTERS)[number], number>;
export type Meter = Record<(typeof METER)[number], number>;

/** Indexes of `Memory.control`, through which the two threads watch and interrupt each other. */
export const Control = { HOST_CALLS: 0, BLOCKED: 1, STOP: 2, PRESS: 3, SKIP_MS: 4 } as const;

/**
 * All that a device keeps between host calls, apart from flash. Threads share it, so any worker can run any
 * device, and it outlives a worker that had to be ended in an endless loop.
 */
export interface Memory {
  rtc: Uint8Array;
  fault: Uint8Array;
  /** The name of the module that is running. */
  running: Uint8Array;
  random: Uint32Array;
  registers: Float64Array;
  meter: Float64Array;
  control: Int32Array;
}

/** Zeroed, or a copy of the parts that are given. */
export function createMemory(from: Partial<Memory> = {}): Memory {
  const memory: Memory = {
    rtc: new Uint8Array(new SharedArrayBuffer(Limit.RTC_BYTES)),
    fault: new Uint8Array(new SharedArrayBuffer(Limit.FAULT_BYTES)),
    running: new Uint8Array(new SharedArrayBuffer(Limit.FAULT_BYTES)),
    random: new Uint32Array(new SharedArrayBuffer(16)),
    registers: new Float64Array(new SharedArrayBuffer(8 * REGISTERS.length)),
    meter: new Float64Array(new SharedArrayBuffer(8 * METER.length)),
    control: new Int32Array(new SharedArrayBuffer(4 * Object.keys(Control).length)),
  };
  for (const [part, values] of Object.entries(from)) memory[part as keyof Memory].set(values);
  return memory;
}

/** A class whose named properties are the elements of an array. */
function namedView<Name extends string>(
  names: readonly Name[],
): new (values: Float64Array) => Record<Name, number> {
  class View {
    constructor(readonly values: Float64Array) {}
  }
  names.forEach((name, index) =>
    Object.defineProperty(View.prototype, name, {
      get(this: View) {
        return this.values[index];
      },
      set(this: View, value: number) {
        this.values[index] = value;
      },
    }),
  );
  return View as never;
}

const RegistersView = namedView(REGISTERS);
const MeterView = namedView(METER);

export function registersOf(memory: Memory): Registers {
  return new RegistersView(memory.registers);
}

export function meterOf(memory: Memory): Meter {
  return new MeterView(memory.meter);
}

/** Text that ends at its first zero, or with the room. */
export function readText(room: Uint8Array): string {
  const end = room.indexOf(0);
  return Buffer.from(room.subarray(0, end < 0 ? room.length : end)).toString();
}

export function writeText(room: Uint8Array, text: string): void {
  room.fill(0).set(Buffer.from(text).subarray(0, room.length));
}
