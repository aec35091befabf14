import { reserve } from "../base/arena";
import { recall, retain, Retained } from "../base/retained";
import { steadySeconds } from "../clock/clock";
import { Setting } from "../generated/settings";
import { numberSetting } from "../settings/store";

// When to scan in full, when to join and how long to sleep. Settings must be loaded.

/** Leaves room, within five minutes, for the wake that notices a move. */
const LONGEST_REST = 285;
const HEARTBEAT_SECONDS: u32 = 3600;
/** Scans in one place before the saver starts to rest, so that a traffic light is not a stay. */
const SETTLING_SCANS: u32 = 3;
/** After this many failures in a row the saver, while still, tries only at each heartbeat. */
const EAGER_TRIES: u32 = 3;

@unmanaged
class Schedule {
  /** Wakes since the device last moved. */
  stillWakes: u32;
  /** Steady seconds. */
  heartbeatAt: u32;
  /** Full scans since `mqtt_url_all` was sent. */
  cyclesSinceAll: u32;
  failures: u32;
  /** There is a move or a heartbeat that has not been sent. */
  news: bool;
}

const schedule = reserve<Schedule>();

export function loadSchedule(): Schedule {
  return recall(Retained.SCHEDULE, schedule);
}

function save(): void {
  retain(Retained.SCHEDULE, schedule);
}

/** For when scanning starts from web mode. */
export function resetSchedule(): void {
  schedule.stillWakes = schedule.cyclesSinceAll = schedule.failures = 0;
  schedule.news = false;
  save();
}

function isSaving(): bool {
  return numberSetting(Setting.BATTERY_SAVER) != 0;
}

export function isResting(): bool {
  return isSaving() && schedule.stillWakes >= SETTLING_SCANS;
}

function heartbeatDue(): bool {
  return steadySeconds() - schedule.heartbeatAt >= HEARTBEAT_SECONDS;
}

/** Whether a look at a few channels will do for this wake. */
export function mayGlance(): bool {
  return (
    isResting() &&
    !heartbeatDue() &&
    !(schedule.news && schedule.failures > 0 && schedule.failures < EAGER_TRIES)
  );
}

/** Counts a wake whose glance showed no move. */
export function noteGlance(): void {
  schedule.stillWakes++;
  save();
}

/** Counts a full scan, and returns whether this wake should publish if it can. */
export function noteScan(moving: bool): bool {
  const fresh = moving || heartbeatDue() || schedule.stillWakes < SETTLING_SCANS;
  if (fresh) {
    schedule.news = true;
    schedule.heartbeatAt = steadySeconds();
  }
  schedule.stillWakes = moving ? 0 : schedule.stillWakes + 1;
  schedule.cyclesSinceAll++;
  save();
  return !isSaving() || fresh || (schedule.news && schedule.failures < EAGER_TRIES);
}

/** Counts a try at sending as failed until `noteSent` says otherwise. */
export function noteTry(): void {
  schedule.failures++;
  save();
}

export function noteSent(): void {
  schedule.news = false;
  schedule.failures = 0;
  save();
}

export function allIsDue(): bool {
  return schedule.cyclesSinceAll >= <u32>numberSetting(Setting.MQTT_WAIT_CYCLES);
}

export function noteAllSent(): void {
  schedule.cyclesSinceAll = 0;
  save();
}

/** The interval, doubled for each wake of rest up to LONGEST_REST. */
export function sleepSeconds(): i32 {
  const interval = numberSetting(Setting.SCAN_INTERVAL);
  if (!isResting()) return interval;
  return max(interval, min(interval << min(schedule.stillWakes - SETTLING_SCANS + 1, 5), LONGEST_REST));
}

/** The longest gap between reports while a network is in reach. */
export function reportSeconds(): i32 {
  const interval = numberSetting(Setting.SCAN_INTERVAL);
  return isSaving() ? HEARTBEAT_SECONDS + max(interval, LONGEST_REST) : interval;
}
