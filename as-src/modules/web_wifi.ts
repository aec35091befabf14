import { ALL_CHANNELS, MAX_SSID_BYTES, rssiOf, ssidOf } from "../base/access-point";
import { Bytes } from "../base/bytes";
import { handOver } from "../base/handover";
import { putSigned, putUnsigned } from "../base/numbers";
import { ApField, authName } from "../generated/constants";
import * as host from "../generated/host";
import { putJsonBool, putJsonSsid } from "../json/writer";
import { loadNetworks, readSsid } from "../settings/networks";
import { loadSettings } from "../settings/store";
import { isJoined, putOwnAddress, SOFT_AP_SSID } from "../web/address";
import { joinFailureReason, joinFailureText } from "../web/join-failure";
import { readPath } from "../web/query";
import { beginJsonReply, body, endReply, refuse } from "../web/reply";
import { loadState, state } from "../web/state";

const DWELL_MS = 120;
const MAX_NETWORKS = 100;

const name = Bytes.reserve(MAX_SSID_BYTES);
const ap = Bytes.reserve(ApField.SIZE);
/** The SSIDs already in the reply, each after its length. */
const listed = Bytes.reserve(MAX_NETWORKS * (1 + MAX_SSID_BYTES));

/** Home, or without one the first further network. Empty if there is none. */
function firstKnown(): Bytes {
  return readSsid(0, name).length ? name : readSsid(1, name);
}

function putJoinFailure(status: i32): void {
  putJsonSsid(body.text(',"join_error":{'), firstKnown());
  body.text(',"reason":"').text(joinFailureReason(status));
  body.text('","error":"').text(joinFailureText(status)).text('"}');
}

function putConnection(): void {
  const joined = isJoined();
  putOwnAddress(body.text(joined ? '"mode":"STA"' : '"mode":"AP"').text(',"ip":"')).text('",');
  putJsonSsid(body, joined ? readSsid(state.network, name) : name.text(SOFT_AP_SSID));
}

function showStatus(): void {
  loadSettings();
  loadNetworks();
  loadState();
  beginJsonReply().text("{");
  putConnection();
  putJsonBool(body.text(',"configured":'), firstKnown().length > 0);
  if (state.joinFailure) putJoinFailure(state.joinFailure);
  body.text("}");
  endReply();
}

function isNew(ssid: Bytes): bool {
  for (let at = 0; at < listed.length; at += 1 + listed.at(at)) {
    if (listed.at(at) == ssid.length && listed.matches(at + 1, ssid, 0, ssid.length)) return false;
  }
  return ssid.at(0) > 0;
}

function putNetwork(): void {
  putJsonSsid(body.text(listed.length ? ",{" : "{"), ssidOf(ap));
  putSigned(body.text(',"rssi":'), rssiOf(ap));
  body.text(',"auth":"').text(authName(ap.at(ApField.AUTH)));
  putUnsigned(body.text('","channel":'), ap.at(ApField.CHANNEL)).text("}");
}

/** Records come strongest first, so each SSID is listed with its best access point. Hidden ones are not. */
function listNetworks(): void {
  if (host.wifiScan(ALL_CHANNELS, DWELL_MS) < 0)
    return refuse("503 Service Unavailable", "The radio could not scan. Try again.");
  beginJsonReply().text("[");
  for (let count = 0; count < MAX_NETWORKS && host.wifiScanNext(ap) > 0;) {
    if (!isNew(ssidOf(ap))) continue;
    putNetwork();
    listed.put(ssidOf(ap).length).append(ssidOf(ap));
    count++;
  }
  body.text("]");
  endReply();
}

/** GET /api/wifi/status and /api/wifi/scan. */
export function run(): void {
  if (readPath().is("/api/wifi/scan")) listNetworks();
  else showStatus();
  handOver("web");
}
