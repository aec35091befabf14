import type { Meter } from "./board/memory.ts";
import type { ChipName } from "./energy/model.ts";
import { energyOf, radioSeconds, type Energy } from "./energy/report.ts";
import type { EngineName } from "./engines/engine.ts";
import type { Flash } from "./flash/flash.ts";

export interface Report {
  /** Wakes completed. */
  cycles: number;
  faults: number;
  flash: { erases: number; writes: number; keys: number; freeEntries: number };
  radio: { seconds: number } & Pick<
    Meter,
    "wifiStarts" | "scans" | "joins" | "connections" | "bytesSent" | "bytesReceived"
  >;
  energy: Energy;
  wasm?: { peakHeapBytes: number; peakFrames: number };
}

export function createReport(meter: Meter, flash: Flash, chip: ChipName, engine: EngineName): Report {
  const { cycles, faults, erases, writes, peakHeapBytes, peakFrames } = meter;
  const { wifiStarts, scans, joins, connections, bytesSent, bytesReceived } = meter;
  const keys = flash.keys().length + flash.legacyKeys().length;
  return {
    cycles,
    faults,
    flash: { erases, writes, keys, freeEntries: flash.freeEntries() },
    radio: { seconds: radioSeconds(meter), wifiStarts, scans, joins, connections, bytesSent, bytesReceived },
    energy: energyOf(meter, chip),
    ...(engine === "wasm3" && { wasm: { peakHeapBytes, peakFrames } }),
  };
}
