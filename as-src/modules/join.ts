import { BSSID_BYTES } from "../base/access-point";
import { Bytes } from "../base/bytes";
import { handOver } from "../base/handover";
import { clockNeedsSync, datingDue, finishSync } from "../clock/clock";
import { fetchSntpTime } from "../clock/sntp";
import * as host from "../generated/host";
import { Setting } from "../generated/settings";
import { limitConnections } from "../net/connection";
import { fetchProbeDate } from "../open/probe";
import { loadSettings, readSetting } from "../settings/store";
import { noteUplink, Stage } from "../uplink/delivery";
import { budgetLink, leaveLink, link, loadLink, saveLink, Via } from "../uplink/link";

/** Enough for a full log. What does not get through waits for the next wake. */
const HOME_BUDGET_MS = 120000;
const JOIN_MS = 8000;
const DATE_MS = 3000;

const ssid = Bytes.reserve(32);
const password = Bytes.reserve(64);
const bssid = Bytes.reserve(BSSID_BYTES);

/** Goes straight to the access point that this wake's scan heard, which spares the driver a second scan. */
function joinHome(): bool {
  link.via = Via.HOME;
  budgetLink(HOME_BUDGET_MS);
  for (let i = 0; i < BSSID_BYTES; i++) bssid.put(<i32>(link.homeBssid >> (8 * i)));
  readSetting(Setting.WIFI_SSID, ssid);
  readSetting(Setting.WIFI_PASSWORD, password);
  const result = host.wifiJoin(ssid, password, bssid, link.homeChannel, JOIN_MS);
  if (result < 0) noteUplink(Via.HOME, Stage.JOIN, result);
  return result >= 0;
}

function syncClock(): bool {
  const time = fetchSntpTime();
  limitConnections(min(link.limitMs, host.uptimeMs() + DATE_MS));
  // A Date header is rounded down to the second.
  return finishSync(time ? time : <i64>fetchProbeDate() * 1000 + 500);
}

/** Joins the home network, unless `open` has joined another, and sets the clock if it needs it. */
export function run(): void {
  loadSettings();
  if (loadLink().via != Via.OPEN && !joinHome()) return leaveLink(false);
  link.served = !clockNeedsSync() || syncClock();
  saveLink();
  handOver(datingDue() ? "redate" : "publish");
}
