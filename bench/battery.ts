/** Modelled days under ESP32_Locator's policy and ours. Usage: npx tsx bench/battery.ts [esp32] [hotspot] [trouble] */
import { CHIP_NAMES } from "../host-sim/energy/model.ts";
import type { Report } from "../host-sim/report.ts";
import { dataset } from "../test/support/datasets.ts";
import { runCFirmware } from "./battery/c-firmware.ts";
import { MIDNIGHT, TROUBLES, type Day } from "./battery/day.ts";
import { runOurs, startBroker, usedFlash, type Outcome } from "./battery/ours.ts";

const OFFICES = 7;
/** Each day leaves this much later than the last, so that leaving falls in different parts of a sleep. */
const STAGGER_SECONDS = 41;

const chip = CHIP_NAMES.find((name) => process.argv.includes(name)) ?? "esp32c3";
const hotspot = process.argv.includes("hotspot");
const walk = dataset("mall-walk");
const broker = await startBroker();
const flash = await usedFlash(walk, broker);

type Policy = (day: Day) => Promise<Report & Partial<Outcome>>;

const theirs: Record<string, Policy> = {
  ESP32_Locator: (day) => runCFirmware(day, chip),
  "ESP32_Locator, waits without radio": (day) => runCFirmware(day, chip, true),
};
const ours: Record<string, Policy> = {
  default: (day) => runOurs(day, chip, false, flash, broker),
  saver: (day) => runOurs(day, chip, true, flash, broker),
  "saver, motion pin": (day) => runOurs({ ...day, motionPin: true }, chip, true, flash, broker),
};

const round = (value: number): number => Number(value.toFixed(1));
const mean = (values: number[]): number => round(values.reduce((a, b) => a + b) / values.length);

async function week(run: Policy, trouble?: Day["trouble"]): Promise<Awaited<ReturnType<Policy>>[]> {
  const days = [];
  for (let n = 0; n < OFFICES; n++) {
    const leaves = MIDNIGHT + 11 * 3600 + n * STAGGER_SECONDS;
    days.push(await run({ still: dataset(`office-still-${n + 1}`), walk, leaves, hotspot, trouble }));
  }
  return days;
}

async function comparePolicies(): Promise<void> {
  const summary: Record<string, object> = {};
  const parts: Record<string, object> = {};
  for (const [name, run] of Object.entries({ ...theirs, ...ours })) {
    const days = await week(run);
    const daily = days.map(({ energy }) => energy.mAhPerDay);
    summary[name] = {
      "mAh a day": mean(daily),
      least: round(Math.min(...daily)),
      most: round(Math.max(...daily)),
      wakes: mean(days.map(({ cycles }) => cycles)),
      joins: mean(days.map(({ radio }) => radio.joins)),
      faults: mean(days.map(({ faults }) => faults)),
      ...(name in ours && {
        "move stamped within, s": Math.max(...days.map((day) => day.noticeSeconds!)),
        "at the broker within, s": Math.max(...days.map((day) => day.arrivalSeconds!)),
      }),
    };
    const shares = days.map(({ energy }): Record<string, number> => energy.mAhPerDayBy);
    parts[name] = Object.fromEntries(
      Object.keys(shares[0]!).map((key) => [key, mean(shares.map((by) => by[key]!))]),
    );
  }
  console.table(summary);
  console.table(parts);
}

async function compareTroubles(): Promise<void> {
  const table: Record<string, Record<string, number>> = {};
  for (const trouble of [undefined, ...TROUBLES]) {
    for (const [name, run] of Object.entries(ours)) {
      const days = await week(run, trouble);
      (table[trouble ?? "none"] ??= {})[name] = mean(days.map(({ energy }) => energy.mAhPerDay));
    }
  }
  console.table(table);
}

console.log(`Modelled on ${chip}, means of ${OFFICES} days; ${hotspot ? "a" : "no"} network on the walk`);
await (process.argv.includes("trouble") ? compareTroubles() : comparePolicies());
broker.stop();
