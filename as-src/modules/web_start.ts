import { ALL_CHANNELS, DWELL_MS } from "../base/access-point";
import { Bytes } from "../base/bytes";
import { fail, noteFault } from "../base/fault";
import { handOver } from "../base/handover";
import { clockNeedsSync, datingDue } from "../clock/clock";
import { fetchSntpTime } from "../clock/sntp";
import { finishSync } from "../clock/sync";
import { ApField, Status, WakeCause } from "../generated/constants";
import * as host from "../generated/host";
import { MaxBytes } from "../generated/setting-limits";
import { Setting } from "../generated/settings";
import { expectKnown, noteKnown, seekHidden } from "../scan/known";
import { loadNetworks, readPassword, readSsid } from "../settings/networks";
import { hasSetting, loadSettings, numberSetting } from "../settings/store";
import { associate } from "../uplink/associate";
import { link, saveLink, Via } from "../uplink/link";
import { findReached, reach, Reached } from "../uplink/reach";
import { putPageUrl, SOFT_AP_SSID } from "../web/address";
import { warnOnConsole } from "../web/settings/warning";
import { loadState, renewDeadline, resetState, saveState, state } from "../web/state";

const JOIN_TRIES = 5;
const JOIN_MS = 8000;
const DNS_PORT = 53;

const ssid = Bytes.reserve(MaxBytes.WIFI_SSID);
const password = Bytes.reserve(MaxBytes.WIFI_PASSWORD);
const anyBssid = Bytes.reserve(0);
const ap = Bytes.reserve(ApField.SIZE);
const text = Bytes.reserve(80);

/** By name, which finds a hidden network too, and gives the cause where home cannot be had. */
function joinHome(): i32 {
  state.network = 0;
  if (!readSsid(0, ssid).length) return Status.NOT_FOUND;
  return host.wifiJoin(ssid, readPassword(0, password), anyBssid, 0, JOIN_MS);
}

/** The known access points in reach, but for home's strongest, which the driver has just tried. */
function joinAnother(turn: i32): bool {
  expectKnown();
  host.wifiScan(ALL_CHANNELS, DWELL_MS);
  while (host.wifiScanNext(ap) > 0) noteKnown(ap);
  seekHidden(-1, turn);
  for (let at = 0; at < reach.length; at += Reached.SIZE) {
    renewDeadline();
    state.network = reach.at(at + Reached.NETWORK);
    if (at != findReached(0, 0) && associate(at, JOIN_MS) >= 0) return true;
  }
  return false;
}

/** Returns a Status. A time-out says least, so any other failure among the tries is the one reported. */
function joinKnown(tries: i32): i32 {
  let failure: i32 = Status.TIMEOUT;
  for (let i = 0; i < tries; i++) {
    renewDeadline();
    const result = joinHome();
    if (result >= 0 || joinAnother(i)) return Status.OK;
    if (result != Status.TIMEOUT) failure = result;
  }
  host.wifiLeave();
  return failure;
}

function stopSoftAp(): void {
  host.wifiAp(text.clear());
  if (state.dnsSocket >= 0) host.netClose(state.dnsSocket);
}

function startSoftAp(): void {
  const result = host.wifiAp(text.clear().text(SOFT_AP_SSID));
  if (result < 0) fail("the SoftAP did not start", result);
  state.dnsSocket = host.netListen(DNS_PORT);
  if (state.dnsSocket < 0) noteFault("the DNS server did not start", state.dnsSocket);
}

function isConfigured(): bool {
  return hasSetting(Setting.WIFI_SSID) || readSsid(1, ssid).length > 0;
}

/** Returns whether the page has a new address. */
function getOnAir(): bool {
  const wasHosting = state.hosting;
  state.joinFailure = isConfigured() ? joinKnown(wasHosting ? 1 : JOIN_TRIES) : Status.OK;
  state.triedAtMs = host.uptimeMs();
  state.hosting = !isConfigured() || state.joinFailure < 0;
  if (state.hosting && wasHosting) return false;
  if (wasHosting) stopSoftAp();
  if (state.hosting) startSoftAp();
  else if (clockNeedsSync()) finishSync(fetchSntpTime());
  return true;
}

function beginWake(): void {
  resetState();
  state.settingUp = !isConfigured() && host.wakeCause() != WakeCause.BUTTON;
  // For the sleep that follows a fault.
  host.sleepFor(numberSetting(Setting.SCAN_INTERVAL));
}

function startServer(): void {
  const result = host.httpStart();
  if (result < 0) fail("the web server did not start", result);
  host.mdns(text.clear().text("locator"));
  host.led(1);
  warnOnConsole();
  state.usedAtMs = host.uptimeMs();
}

function announce(): void {
  putPageUrl(text.clear().text("Web mode at "));
  if (state.hosting) text.text(" on the network ").text(SOFT_AP_SSID);
  host.log(text);
}

/** Joins a known network or else starts the SoftAP. It runs again now and then until it is on one. */
export function run(): void {
  loadSettings();
  loadNetworks();
  const first = !loadState().rejoining;
  if (first) beginWake();
  state.rejoining = false;
  saveState();
  const hasMoved = getOnAir();
  if (first) startServer();
  if (hasMoved) announce();
  saveState();
  renewDeadline();
  link.via = Via.WEB;
  saveLink();
  handOver(datingDue() ? "redate" : "web");
}
