import { ALL_CHANNELS, DWELL_MS } from "../base/access-point";
import { noteFault } from "../base/fault";
import { handOver } from "../base/handover";
import { clockNeedsSync, clockSeconds, datingDue, forgetClockFailures, noteStamp } from "../clock/clock";
import { Board } from "../generated/constants";
import * as host from "../generated/host";
import { Setting } from "../generated/settings";
import { appendIsSlow, appendScan, prepareAppend } from "../log/append";
import { ring } from "../log/ring";
import { MAX_NETWORKS } from "../settings/networks";
import { hasSetting, numberSetting } from "../settings/store";
import { link, saveLink } from "../uplink/link";
import { countReached, saveReach } from "../uplink/reach";
import { OPEN_ROUTE } from "../uplink/routes";
import { expectKnown, seekHidden } from "./known";
import { listen, strongest } from "./listen";
import { countPauses, endPause, pausedRoutes } from "./pauses";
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
import { glanceChannels, glanceIsFamiliar, judgeScan, learnFromGlance, loadStay } from "./stay";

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
function scanAndJudge(): bool {
  if (ring.trusted) prepareAppend();
  expectKnown();
  listen(ALL_CHANNELS, DWELL_MS, true);
  return strongest.length > 0 && judgeScan(strongest);
}

/** Starting the radio again costs less than packing a block beside it, and more than storing a scan. */
function store(time: u32, moving: bool, joining: bool): void {
  const storing = strongest.length > 0 && ring.trusted;
  if (!joining || (storing && appendIsSlow(strongest))) host.wifiStop();
  if (!storing) return;
  noteStamp(ring.next, time);
  const result = appendScan(strongest, time, moving);
  if (result < 0) noteFault("a scan could not be stored", result);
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

/** Returns whether there is a network to try. */
function goOnline(sending: bool): bool {
  if (chooseKnown() < 0) seekHidden(~pausedRoutes, ring.next);
  if (!mayUseOpen(sending)) link.candidates = 0;
  link.network = chooseKnown();
  link.reachLength = saveReach();
  link.leftAt = schedule.leftAt;
  link.pausedRoutes = <u16>pausedRoutes;
  link.sending = sending;
  saveLink();
  if (link.network < 0 && !link.candidates) return false;
  handOver(link.network < 0 ? "open" : "join");
  if (sending) noteTry();
  return true;
}

/** Setting off is news that is worth any route, and a new place has new open networks. */
function startAfresh(): void {
  for (let number = isSettled() ? OPEN_ROUTE : 0; number <= OPEN_ROUTE; number++) endPause(number);
  forgetClockFailures();
}

function scanAndReport(time: u32): void {
  const moving = scanAndJudge();
  const wasSettled = isSettled();
  const sending = noteScan(moving) && hasDestination();
  if (isSettled() != wasSettled) startAfresh();
  countPauses(isResting());
  store(time, moving, (sending || clockNeedsSync()) && goOnline(sending));
}

/** One wake in scan mode, up to the choice of a network. Settings must be loaded and the log mounted. */
export function runCycle(): void {
  const time = clockSeconds();
  loadSchedule();
  loadStay();
  saveLink();
  if (datingDue()) handOver("redate");
  if (mayGlance() && glanceShowsStay()) {
    host.wifiStop();
    learnFromGlance(strongest);
    noteGlance();
  } else scanAndReport(time);
  planSleep();
}
