/** What set-up tells an owner to expect. It is modelled, and docs/battery.md has the method. */

/** The benchmark's day on an ESP32-C3 that scans every 60 s, by `battery_saver`. */
export const MAH_A_DAY = { plain: 73, saver: 9 };

/** What a whole board draws asleep: a XIAO ESP32-C3, and a DevKitC clone. */
export const SLEEP_MILLIAMPS = { frugal: 0.043, devkit: 11.4 };

export const CELL_MAH = 1000;

export function daysOnCell(mAhADay: number, sleepMilliamps: number): number {
  return CELL_MAH / (mAhADay + 24 * sleepMilliamps);
}
