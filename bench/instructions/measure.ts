import type { Device } from "../../host-sim/device.ts";
import { countInstructions } from "./qemu.ts";
import type { ModuleRun } from "./record.ts";
import type { Scenario } from "./scenarios.ts";

/** What ESP-IDF's NVS takes to read one key of a full log, counted on an emulated ESP32-C3. */
const KEY_READ = 220_000;

export interface Measurement {
  runs: ModuleRun[];
  /** For each run. */
  counts: number[];
  keyReads: number;
  /** All the modules, as counted and as the simulator charged them. */
  counted: number;
  estimated: number;
  /** The modules and the key reads. */
  total: number;
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

export async function measure(scenario: Scenario, device: Device): Promise<Measurement> {
  const runs = await scenario.run(device.clone());
  const counts = await countInstructions(runs);
  const keyReads = runs.flatMap(({ calls }) => calls).filter(({ name }) => name === "kv_get").length;
  const estimated = sum(runs.map(({ estimate }) => estimate));
  return {
    runs,
    counts,
    keyReads,
    counted: sum(counts),
    estimated,
    total: sum(counts) + keyReads * KEY_READ,
  };
}
