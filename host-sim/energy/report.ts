import type { Meter } from "../board/memory.ts";
import { ACTIVITIES, milliamps, RADIO_ON, type Activity, type ChipName } from "./model.ts";

const SECONDS_PER_DAY = 86_400;

export interface Energy {
  chip: ChipName;
  /** Time awake plus the sleeps that the device chose. */
  seconds: number;
  mAh: number;
  mAhPerDay: number;
  mAhPerDayBy: Record<Activity, number>;
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

export function radioSeconds(meter: Meter): number {
  return sum(RADIO_ON.map((activity) => meter[activity])) / 1e6;
}

export function energyOf(meter: Meter, chip: ChipName): Energy {
  const seconds = sum(ACTIVITIES.map((activity) => meter[activity])) / 1e6;
  const charge = (activity: Activity): number => (meter[activity] * milliamps(chip, activity)) / 3.6e9;
  const daily = (mAh: number): number => (seconds ? (mAh * SECONDS_PER_DAY) / seconds : 0);
  const mAh = sum(ACTIVITIES.map(charge));
  const parts = ACTIVITIES.map((activity) => [activity, daily(charge(activity))]);
  return { chip, seconds, mAh, mAhPerDay: daily(mAh), mAhPerDayBy: Object.fromEntries(parts) };
}
