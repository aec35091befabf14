import { ALL_CHANNELS } from "../base/access-point";
import { noteFault } from "../base/fault";
import { handOver } from "../base/handover";
import { clockNeedsSync, clockSeconds, datingDue } from "../clock/clock";
import { Board } from "../generated/constants";
import * as host from "../generated/host";
import { Setting } from "../generated/settings";
import { appendScan } from "../log/append";
import { ring } from "../log/ring";
import { hasSetting, numberSetting } from "../settings/store";
import { link, saveLink } from "../uplink/link";
import { listen, strongest } from "./listen";
import { loadSchedule, mayGlance, noteGlance, noteScan, noteTry, sleepSeconds } from "./schedule";
import { glanceChannels, isFamiliar, judgeScan, loadStay } from "./stay";

const enum OpenMode {
  OFF,
  CLOCK,
  SEND,
}

function glanceShowsStay(): bool {
  const channels = glanceChannels();
  if (!channels) return false;
  listen(channels);
  return isFamiliar(strongest);
}

/** Returns whether the device has moved. */
function scanAndStore(time: u32): bool {
  listen(ALL_CHANNELS);
  if (!strongest.length) return false;
  const moving = judgeScan(strongest);
  const result = ring.trusted ? appendScan(strongest, time, moving) : 0;
  if (result < 0) noteFault("a scan could not be stored", result);
  return moving;
}

function hasDestination(): bool {
  return (
    hasSetting(Setting.MQTT_URL_LOG) || hasSetting(Setting.MQTT_URL_LAST) || hasSetting(Setting.MQTT_URL_ALL)
  );
}

function goOnline(sending: bool): void {
  const openMode = host.board(Board.OPEN_WIFI_ENABLED) ? numberSetting(Setting.OPEN_WIFI_MODE) : OpenMode.OFF;
  const needsClock = clockNeedsSync();
  if (!(sending && openMode == OpenMode.SEND) && !(needsClock && openMode != OpenMode.OFF))
    link.candidates = 0;
  link.sending = sending;
  saveLink();
  if (link.homeChannel && (sending || needsClock)) handOver("join");
  else if (link.candidates) handOver("open");
  else return;
  if (sending) noteTry();
}

/** One wake in scan mode, up to the choice of a network. Settings must be loaded and the log mounted. */
export function runCycle(): void {
  const time = clockSeconds();
  loadSchedule();
  loadStay();
  saveLink();
  if (datingDue()) handOver("redate");
  if (mayGlance() && glanceShowsStay()) noteGlance();
  else goOnline(noteScan(scanAndStore(time)) && hasDestination());
  host.sleepFor(sleepSeconds());
}
