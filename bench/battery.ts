/** A modelled day under ESP32_Locator's policy and ours. Usage: npx tsx bench/battery.ts [chip] [hotspot] */
import { CHIP_NAMES } from "../host-sim/energy/model.ts";
import type { Report } from "../host-sim/report.ts";
import { dataset } from "../test/support/datasets.ts";
import { runCFirmware } from "./battery/c-firmware.ts";
import { MIDNIGHT, type Day } from "./battery/day.ts";
import { runOurs, startBroker, usedFlash, type Outcome } from "./battery/ours.ts";

const OFFICES = 7;
/** Each day leaves this much later than the last, so that leaving falls in different parts of a sleep. */
const STAGGER_SECONDS = 41;

const chip = CHIP_NAMES.find((name) => process.argv.includes(name)) ?? "esp32c3";
const hotspot = process.argv.includes("hotspot");
const walk = dataset("mall-walk");
const broker = await startBroker();
const flash = await usedFlash(walk, broker);

const policies: Record<string, (day: Day) => Promise<Report & Partial<Outcome>>> = {
  ESP32_Locator: (day) => runCFirmware(day, chip),
  "ESP32_Locator, waits without radio": (day) => runCFirmware(day, chip, true),
  ours: (day) => runOurs(day, chip, false, flash, broker),
  "ours, battery saver": (day) => runOurs(day, chip, true, flash, broker),
};

const round = (value: number): number => Number(value.toFixed(1));
const mean = (values: number[]): number => round(values.reduce((a, b) => a + b) / values.length);
const summary: Record<string, object> = {};
const parts: Record<string, object> = {};

for (const [name, run] of Object.entries(policies)) {
  const days: Awaited<ReturnType<typeof run>>[] = [];
  for (let n = 0; n < OFFICES; n++) {
    const leaves = MIDNIGHT + 11 * 3600 + n * STAGGER_SECONDS;
    days.push(await run({ still: dataset(`office-still-${n + 1}`), walk, leaves, hotspot }));
  }
  const daily = days.map(({ energy }) => energy.mAhPerDay);
  const notices = days.flatMap(({ noticeSeconds }) => noticeSeconds ?? []);
  summary[name] = {
    "mAh a day": mean(daily),
    least: round(Math.min(...daily)),
    most: round(Math.max(...daily)),
    wakes: mean(days.map(({ cycles }) => cycles)),
    joins: mean(days.map(({ radio }) => radio.joins)),
    keys: mean(days.map((day) => day.flash.keys)),
    faults: mean(days.map(({ faults }) => faults)),
    ...(notices.length > 0 && { "latest notice, s": Math.max(...notices) }),
  };
  const shares = days.map(({ energy }): Record<string, number> => energy.mAhPerDayBy);
  parts[name] = Object.fromEntries(
    Object.keys(shares[0]!).map((key) => [key, mean(shares.map((by) => by[key]!))]),
  );
}
broker.stop();

console.log(`Modelled on ${chip}, means of ${OFFICES} days; ${hotspot ? "a" : "no"} network on the walk`);
console.table(summary);
console.table(parts);
