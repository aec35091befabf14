import { reserve } from "../base/arena";
import { noteFault } from "../base/fault";
import { recall, retain, Retained } from "../base/retained";
import * as host from "../generated/host";
import { Setting } from "../generated/settings";
import { numberSetting } from "../settings/store";

// Going easy on a supply that sags and on a cell that is empty. Settings must be loaded.

const FULL_DBM = 20;
/** Each brown-out takes a step off the power, down to 8 dBm and then 5, and doubles the next sleeps. */
const STEP_DBM = 6;
const LEAST_DBM = 5;
const MAX_STRAIN = 5;
/** Sleeps are longer for this many wakes after a brown-out. */
const RESTING_WAKES = 5;
/** The strain is eased by a step after this many wakes without one. */
const RECOVERY_WAKES = 500;
const LONGEST_SLEEP_SECONDS = 3600;
/** A cell that rests recovers some voltage without any charge. */
const HYSTERESIS_MV = 100;

@unmanaged
class Supply {
  strain: i32;
  /** Since the strain last changed. */
  wakes: i32;
  resting: bool;
  cutOff: bool;
  /** This wake is in web mode; or the last one was, and a brown-out ended it. */
  webMode: bool;
}

const supply = reserve<Supply>();

function save(): void {
  retain(Retained.SUPPLY, supply);
}

/** A sleep that is longer while the supply recovers. */
export function easedSleep(seconds: i32): i32 {
  if (!recall(Retained.SUPPLY, supply).resting) return seconds;
  return max(seconds, min(seconds << supply.strain, LONGEST_SLEEP_SECONDS));
}

/** Returns whether web mode was cut short, and should start again now that the power is lower. */
export function noteBrownOut(): bool {
  recall(Retained.SUPPLY, supply);
  supply.webMode = supply.webMode && FULL_DBM - STEP_DBM * supply.strain > LEAST_DBM;
  supply.strain = min(supply.strain + 1, MAX_STRAIN);
  supply.wakes = 0;
  supply.resting = true;
  save();
  return supply.webMode;
}

/** Begins any other wake, and sets its transmit power. Returns whether it resumes web mode. */
export function limitPower(): bool {
  const resumes = recall(Retained.SUPPLY, supply).webMode && supply.resting && !supply.wakes;
  supply.webMode = false;
  if (++supply.wakes > RESTING_WAKES) supply.resting = false;
  if (supply.wakes > RECOVERY_WAKES) {
    supply.strain = max(supply.strain - 1, 0);
    supply.wakes = 0;
  }
  save();
  host.wifiPower(min(numberSetting(Setting.TX_POWER), max(FULL_DBM - STEP_DBM * supply.strain, LEAST_DBM)));
  return resumes;
}

export function noteWebMode(): void {
  supply.webMode = true;
  save();
}

/** Whether the wake must end at once. Half the cut-off could not run the chip: that is USB without a cell. */
export function sleepsOffEmptyCell(): bool {
  const cutoff = numberSetting(Setting.CUTOFF_MV);
  const millivolts = cutoff ? host.batteryMv() : 0;
  const empty = millivolts > cutoff / 2 && millivolts < cutoff + (supply.cutOff ? HYSTERESIS_MV : 0);
  if (empty) host.sleepFor(LONGEST_SLEEP_SECONDS);
  if (empty == supply.cutOff) return empty;
  if (empty) noteFault("the battery is below cutoff_mv, so scanning has stopped", 0);
  supply.cutOff = empty;
  save();
  return empty;
}
