import { BSSID_BYTES, ssidOf } from "../base/access-point";
import { Bytes } from "../base/bytes";
import { handOver } from "../base/handover";
import { clockNeedsSync } from "../clock/clock";
import { ApField, Status } from "../generated/constants";
import * as host from "../generated/host";
import { Setting } from "../generated/settings";
import { limitConnections, PATIENCE_MS } from "../net/connection";
import { attempt, loadAttempt, portalEmail, probeUrl, saveAttempt } from "../open/attempt";
import { loadBlocklist } from "../open/blocklist";
import { chooseCandidate } from "../open/choose";
import { loadHistory } from "../open/history";
import { probe, Reach } from "../open/probe-request";
import { Reason } from "../open/reason";
import { approve, doubt, pause, reject, saveVerdicts } from "../open/verdict";
import { loadSettings, numberSetting, readSetting } from "../settings/store";
import { noteUplink, Stage } from "../uplink/delivery";
import { budgetLink, link, loadLink, readCandidate, saveLink, Via } from "../uplink/link";
import { beginTry, endTry, loadRoute, OPEN_ROUTE } from "../uplink/routes";

/** For all open networks of a wake together, sending included. */
const BUDGET_MS = 45000;
/** A portal must leave this much for the clock and the broker. */
const WORK_MS = 8000;
/** With less left than this, a network would fail through no fault of its own. */
const FAIR_TRY_MS = 20000;
const MAX_TRIES: u32 = 3;
const RETRY_MS = 500;
/** Once open networks have failed, the saver's wait for an address, and for the probe's answer. */
const SAVING_PATIENCE_MS = 4000;
const MODE_SEND = 2;

const ap = Bytes.reserve(ApField.SIZE);
const bssid = Bytes.reserve(0);
const noPassword = Bytes.reserve(0);
/** How the last network failed, for the status page. */
let failedStage: i32 = Stage.NEVER;
let failedStatus = 0;

function noteFailure(stage: i32, status: i32): bool {
  failedStage = stage;
  failedStatus = min(status, 0);
  return false;
}

function passTo(module: string): bool {
  saveAttempt();
  saveLink();
  handOver(module);
  return true;
}

function useNetwork(): bool {
  attempt.reached = true;
  link.patienceMs = PATIENCE_MS;
  return passTo("join");
}

function enterPortal(): bool {
  attempt.inPortal = true;
  attempt.inPage = false;
  attempt.portalLimitMs = link.limitMs - WORK_MS;
  return passTo("portal");
}

function join(): bool {
  host.wifiLeave();
  bssid.view(ap, ApField.BSSID, ApField.BSSID + BSSID_BYTES);
  const result = host.wifiJoin(ssidOf(ap), noPassword, bssid, ap.at(ApField.CHANNEL), link.patienceMs);
  if (result >= 0) return true;
  pause(ap, "could not join", result);
  return noteFailure(Stage.JOIN, result);
}

/** The first look-up after joining can fail at once on a good network. */
function probeTwice(): i32 {
  const limitMs = min(host.uptimeMs() + link.patienceMs, link.limitMs);
  limitConnections(limitMs);
  const reach = probe(probeUrl);
  if (reach >= 0 || host.uptimeMs() + RETRY_MS >= limitMs) return reach;
  host.delayMs(RETRY_MS);
  return probe(probeUrl);
}

function takeUp(index: i32): void {
  if (!attempt.tried) beginTry(OPEN_ROUTE);
  attempt.current = index;
  attempt.tried |= 1 << index;
  readCandidate(index, ap);
}

/** Returns whether another module takes over. */
function tryCandidate(index: i32): bool {
  takeUp(index);
  if (!join()) return false;
  const reach = probeTwice();
  if (reach >= 0) return reach == Reach.ONLINE ? useNetwork() : enterPortal();
  if (reach == Status.TIMEOUT || reach == Status.CLOSED) doubt(ap, Reason.NO_INTERNET, reach);
  else reject(ap, Reason.NO_INTERNET);
  return noteFailure(Stage.PORTAL, reach);
}

function afterPortal(): bool {
  attempt.inPortal = false;
  const outcome = attempt.outcome;
  if (!outcome) return useNetwork();
  if (outcome < 0) doubt(ap, Reason.PORTAL_FAILED, outcome);
  else reject(ap, outcome);
  return noteFailure(Stage.PORTAL, outcome);
}

function afterWork(): bool {
  if (link.served) approve(ap);
  else pause(ap, "online, but the work was not done", Status.OK);
  return link.served;
}

/** Takes the result of the modules that ran since the last turn. Returns whether the search is over. */
function resume(): bool {
  readCandidate(attempt.current, ap);
  return attempt.inPortal ? afterPortal() : afterWork();
}

function begin(): void {
  attempt.tried = 0;
  attempt.inPortal = attempt.reached = false;
  link.via = Via.OPEN;
  if (numberSetting(Setting.OPEN_WIFI_MODE) != MODE_SEND) link.sending = false;
  const isSparing = numberSetting(Setting.BATTERY_SAVER) && loadRoute(OPEN_ROUTE).failures % 4;
  link.patienceMs = isSparing ? SAVING_PATIENCE_MS : PATIENCE_MS;
  budgetLink(BUDGET_MS);
}

function mayTryAnother(): bool {
  const hasTime = link.limitMs - host.uptimeMs() >= FAIR_TRY_MS;
  return hasTime && popcnt(attempt.tried) < MAX_TRIES && (link.sending || clockNeedsSync());
}

function search(): void {
  while (mayTryAnother()) {
    const index = chooseCandidate();
    if (index < 0) break;
    if (tryCandidate(index)) return;
  }
  host.wifiStop();
  // What went wrong on a network that was online says more, and is noted already.
  if (failedStage != Stage.NEVER && !attempt.reached) noteUplink(Via.OPEN, failedStage, failedStatus);
}

function load(): void {
  loadSettings();
  loadBlocklist();
  loadHistory();
  loadAttempt();
  readSetting(Setting.PROBE_URL, probeUrl);
  readSetting(Setting.PORTAL_EMAIL, portalEmail);
}

/** Looks for an open network that leads to the internet. It runs again after `portal` and after the work. */
export function run(): void {
  load();
  const isFirstTurn = loadLink().via != Via.OPEN;
  if (isFirstTurn) begin();
  if (isFirstTurn || !resume()) search();
  if (attempt.tried) endTry(OPEN_ROUTE, link.served, host.uptimeMs() - link.beganMs);
  saveVerdicts();
}
