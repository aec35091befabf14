import { ALL_CHANNELS, DWELL_MS } from "../base/access-point";
import { noteFault } from "../base/fault";
import { handOver } from "../base/handover";
import { clockNeedsSync, clockSeconds, datingDue, forgetClockFailures, noteStamp } from "../clock/clock";
import { Board } from "../generated/constants";
import * as host from "../generated/host";
import { Setting } from "../generated/settings";
import { appendScan } from "../log/append";
import { ring } from "../log/ring";
import { MAX_NETWORKS } from "../settings/networks";
import { hasSetting, numberSetting } from "../settings/store";
import { link, saveLink } from "../uplink/link";
import { countReached, saveReach } from "../uplink/reach";
import { OPEN_ROUTE } from "../uplink/routes";
import { expectKnown, seekHidden } from "./known";
import { listen, strongest } from "./listen";
import { countPauses, pausedRoutes } from "./pauses";
import {
  isResting,
  isSaving,
  isSettled,
  loadSchedule,
  mayGlance,
  noteGlance,
  noteScan,
  noteTry,
  planSleep,
  schedule,
} from "./schedule";
import { glanceChannels, glanceIsFamiliar, judgeScan, loadStay } from "./stay";

/** Long enough for the answer to a probe. A glance in doubt listens again, for beacons too. */
const GLANCE_DWELL_MS = 50;

const enum OpenMode {
  OFF,
  CLOCK,
  SEND,
}

function glanceShowsStay(): bool {
  const channels = glanceChannels();
  if (!channels) return false;
  listen(channels, GLANCE_DWELL_MS, false);
  if (glanceIsFamiliar(strongest, channels)) return true;
  listen(channels, DWELL_MS, false);
  return glanceIsFamiliar(strongest, channels);
}

/** Returns whether the device has moved. */
function scanAndStore(time: u32): bool {
  expectKnown();
  listen(ALL_CHANNELS, DWELL_MS, true);
  if (!strongest.length) return false;
  const moving = judgeScan(strongest);
  if (!ring.trusted) return moving;
  noteStamp(ring.next, time);
  const result = appendScan(strongest, time, moving);
  if (result < 0) noteFault("a scan could not be stored", result);
  return moving;
}

function hasDestination(): bool {
  return (
    hasSetting(Setting.MQTT_URL_LOG) || hasSetting(Setting.MQTT_URL_LAST) || hasSetting(Setting.MQTT_URL_ALL)
  );
}

/** The first known network in reach that is not paused, or -1. */
function chooseKnown(): i32 {
  for (let network = 0; network < MAX_NETWORKS; network++) {
    if (countReached(network) && !(pausedRoutes & (1 << network))) return network;
  }
  return -1;
}

/** Each open network has its own back-off. The saver limits them together too, since a street has no end of them. */
function mayUseOpen(sending: bool): bool {
  const mode = host.board(Board.OPEN_WIFI_ENABLED) ? numberSetting(Setting.OPEN_WIFI_MODE) : OpenMode.OFF;
  if (mode == OpenMode.OFF || (isSaving() && pausedRoutes & (1 << OPEN_ROUTE))) return false;
  return (sending && mode == OpenMode.SEND) || clockNeedsSync();
}

function goOnline(sending: bool): void {
  if (chooseKnown() < 0) seekHidden(~pausedRoutes, ring.next);
  if (!mayUseOpen(sending)) link.candidates = 0;
  link.network = chooseKnown();
  link.reachLength = saveReach();
  link.leftAt = schedule.leftAt;
  link.sending = sending;
  saveLink();
  if (link.network < 0 && !link.candidates) return;
  handOver(link.network < 0 ? "open" : "join");
  if (sending) noteTry();
}

function scanAndReport(time: u32): void {
  const moving = scanAndStore(time);
  const wasSettled = isSettled();
  const sending = noteScan(moving) && hasDestination();
  // What failed in one place may work on the road, and in the next.
  const afresh = isSettled() != wasSettled;
  if (afresh) forgetClockFailures();
  countPauses(isResting(), afresh);
  if (sending || clockNeedsSync()) goOnline(sending);
}

/** One wake in scan mode, up to the choice of a network. Settings must be loaded and the log mounted. */
export function runCycle(): void {
  const time = clockSeconds();
  loadSchedule();
  loadStay();
  saveLink();
  if (datingDue()) handOver("redate");
  if (mayGlance() && glanceShowsStay()) noteGlance();
  else scanAndReport(time);
  planSleep();
}
