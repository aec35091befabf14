import { Bytes } from "../base/bytes";
import { fail, noteFault } from "../base/fault";
import { handOver } from "../base/handover";
import { clockNeedsSync, datingDue, finishSync } from "../clock/clock";
import { fetchSntpTime } from "../clock/sntp";
import { Status, WakeCause } from "../generated/constants";
import * as host from "../generated/host";
import { MaxBytes } from "../generated/setting-limits";
import { Setting } from "../generated/settings";
import { hasSetting, loadSettings, numberSetting, readSetting } from "../settings/store";
import { link, saveLink, Via } from "../uplink/link";
import { putPageUrl, SOFT_AP_SSID } from "../web/address";
import { loadState, renewDeadline, resetState, saveState, state } from "../web/state";

const JOIN_TRIES = 5;
const JOIN_MS = 8000;
const DNS_PORT = 53;

const ssid = Bytes.reserve(MaxBytes.WIFI_SSID);
const password = Bytes.reserve(MaxBytes.WIFI_PASSWORD);
const anyBssid = Bytes.reserve(0);
const text = Bytes.reserve(80);

/** Returns a Status. A time-out says least, so any other failure among the tries is the one reported. */
function joinHome(): i32 {
  readSetting(Setting.WIFI_SSID, ssid);
  readSetting(Setting.WIFI_PASSWORD, password);
  let failure: i32 = Status.TIMEOUT;
  for (let i = 0; i < JOIN_TRIES; i++) {
    renewDeadline();
    const result = host.wifiJoin(ssid, password, anyBssid, 0, JOIN_MS);
    if (result >= 0) return Status.OK;
    if (result != Status.TIMEOUT) failure = result;
  }
  host.wifiLeave();
  return failure;
}

function startSoftAp(): void {
  const result = host.wifiAp(text.clear().text(SOFT_AP_SSID));
  if (result < 0) fail("the SoftAP did not start", result);
  state.dnsSocket = host.netListen(DNS_PORT);
  if (state.dnsSocket < 0) noteFault("the DNS server did not start", state.dnsSocket);
}

function getOnAir(): void {
  const configured = hasSetting(Setting.WIFI_SSID);
  state.joinFailure = configured ? joinHome() : Status.OK;
  state.hosting = !configured || state.joinFailure < 0;
  if (state.hosting) startSoftAp();
  else if (clockNeedsSync()) finishSync(fetchSntpTime());
}

function beginWake(): void {
  resetState();
  state.settingUp = !hasSetting(Setting.WIFI_SSID) && host.wakeCause() != WakeCause.BUTTON;
  // For the sleep that follows a fault.
  host.sleepFor(numberSetting(Setting.SCAN_INTERVAL));
}

function startServer(): void {
  const result = host.httpStart();
  if (result < 0) fail("the web server did not start", result);
  host.mdns(text.clear().text("locator"));
  host.led(1);
  state.usedAtMs = host.uptimeMs();
}

function announce(): void {
  putPageUrl(text.clear().text("Web mode at "));
  if (state.hosting) text.text(" on the network ").text(SOFT_AP_SSID);
  host.log(text);
}

/** Joins the stored network or else starts the SoftAP. It runs again if the link is lost. */
export function run(): void {
  loadSettings();
  const first = !loadState().rejoining;
  if (first) beginWake();
  state.rejoining = false;
  saveState();
  getOnAir();
  if (first) startServer();
  announce();
  saveState();
  renewDeadline();
  link.via = Via.WEB;
  saveLink();
  handOver(datingDue() ? "redate" : "web");
}
