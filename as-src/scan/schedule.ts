import { reserve } from "../base/arena";
import { recall, retain, Retained } from "../base/retained";
import { steadySeconds } from "../clock/clock";
import { Status, WakeCause } from "../generated/constants";
import * as host from "../generated/host";
import { Setting } from "../generated/settings";
import { easedSleep } from "../power/supply";
import { numberSetting } from "../settings/store";

// When to scan in full, when to join and how long to sleep. Settings must be loaded.

/** Leaves room, within five minutes, for the wake that notices a move. */
const LONGEST_REST = 285;
const HEARTBEAT_SECONDS: u32 = 3600;
/** Scans in one place before the saver starts to rest, so that a traffic light is not a stay. */
const SETTLING_SCANS: u32 = 3;
/** After this many failures in a row the saver, while still, tries only at each heartbeat. */
const EAGER_TRIES: u32 = 3;
/** A lock takes a while to cut, and a van may be too smooth for the pin. So many glances follow a shake. */
const WATCHFUL_WAKES: u32 = 3;

@unmanaged
class Schedule {
  /** Wakes since the device last moved. */
  stillWakes: u32;
  /** Steady seconds. */
  heartbeatAt: u32;
  /** Full scans since `mqtt_url_all` was sent. */
  cyclesSinceAll: u32;
  /** Steady seconds at which the device last left a place where it had settled. */
  leftAt: u32;
  failures: u32;
  watchfulWakes: u32;
  /** The last wake tried to send, and failed. */
  failed: bool;
  /** There is a move or a heartbeat that has not been sent. */
  news: bool;
}

export const schedule = reserve<Schedule>();

export function loadSchedule(): Schedule {
  return recall(Retained.SCHEDULE, schedule);
}

function save(): void {
  retain(Retained.SCHEDULE, schedule);
}

/** For when scanning starts from web mode. */
export function resetSchedule(): void {
  schedule.stillWakes = schedule.cyclesSinceAll = schedule.failures = 0;
  schedule.news = schedule.failed = false;
  save();
}

export function isSaving(): bool {
  return numberSetting(Setting.BATTERY_SAVER) != 0;
}

export function isSettled(): bool {
  return schedule.stillWakes >= SETTLING_SCANS;
}

export function isResting(): bool {
  return isSaving() && isSettled();
}

function heartbeatDue(): bool {
  return steadySeconds() - schedule.heartbeatAt >= HEARTBEAT_SECONDS;
}

function retryDue(): bool {
  return schedule.failed && schedule.failures < EAGER_TRIES;
}

/** Whether a look at a few channels will do for this wake. */
export function mayGlance(): bool {
  return isResting() && !heartbeatDue() && !retryDue();
}

function countWake(moving: bool): void {
  schedule.stillWakes = moving ? 0 : schedule.stillWakes + 1;
  if (host.wakeCause() == WakeCause.MOTION) schedule.watchfulWakes = WATCHFUL_WAKES;
  else if (schedule.watchfulWakes) schedule.watchfulWakes--;
  save();
}

/** Counts a wake whose glance showed no move. */
export function noteGlance(): void {
  countWake(false);
}

/** Counts a full scan, and returns whether this wake should publish if it can. */
export function noteScan(moving: bool): bool {
  const fresh = moving || heartbeatDue() || !isSettled();
  if (fresh) {
    schedule.news = true;
    schedule.heartbeatAt = steadySeconds();
  }
  if (moving && isSettled()) schedule.leftAt = schedule.heartbeatAt;
  schedule.failed = false;
  schedule.cyclesSinceAll++;
  countWake(moving);
  return !isSaving() || fresh || (schedule.news && schedule.failures < EAGER_TRIES);
}

/** Counts a try at sending as failed until `noteSent` says otherwise. */
export function noteTry(): void {
  schedule.failures++;
  schedule.failed = true;
  save();
}

export function noteSent(): void {
  schedule.news = schedule.failed = false;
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

/** The interval, doubled for each wake of rest up to LONGEST_REST; with a motion pin, until the heartbeat. */
function sleepSeconds(): i32 {
  const interval = numberSetting(Setting.SCAN_INTERVAL);
  if (!isResting() || schedule.watchfulWakes) return interval;
  const untilHeartbeat = <i32>(HEARTBEAT_SECONDS + schedule.heartbeatAt - steadySeconds()) + 1;
  if (host.wakeOnMotion() == Status.OK && !retryDue()) return max(interval, untilHeartbeat);
  return max(interval, min(interval << min(schedule.stillWakes - SETTLING_SCANS + 1, 5), LONGEST_REST));
}

export function planSleep(): void {
  host.sleepFor(easedSleep(sleepSeconds()));
}

/** The longest gap between reports while a network is in reach. */
export function reportSeconds(): i32 {
  const interval = numberSetting(Setting.SCAN_INTERVAL);
  return isSaving() ? HEARTBEAT_SECONDS + max(interval, LONGEST_REST) : interval;
}
