import { Bytes } from "../base/bytes";
import { handOver } from "../base/handover";
import * as host from "../generated/host";
import { MaxBytes } from "../generated/setting-limits";
import { Setting } from "../generated/settings";
import { Token } from "../json/reader";
import { furtherNetworks, loadNetworks } from "../settings/networks";
import { changeSetting, loadSettings, settingsHash } from "../settings/store";
import { decodeHex } from "../web/hex";
import { memberName, readMembers } from "../web/json-body";
import { readPath } from "../web/query";
import { letReplyLeave, refuseField, replyWritten } from "../web/reply";
import { checkText } from "../web/settings/check";
import { saveChanges } from "../web/settings/save";

/** Room for an SSID whose every byte became a replacement character. */
const value = Bytes.reserve(3 * MaxBytes.WIFI_SSID);
const ssid = Bytes.reserve(3 * MaxBytes.WIFI_SSID);
const exactSsid = Bytes.reserve(MaxBytes.WIFI_SSID);
const password = Bytes.reserve(MaxBytes.WIFI_PASSWORD);
const noNetworks = Bytes.reserve(0);
let ssidToken = Token.NULL;

function acceptHex(token: Token): bool {
  const good = (token == Token.STRING || token == Token.NULL) && decodeHex(value, exactSsid);
  if (!good) refuseField("ssid_hex", "at most 32 bytes in hex");
  return good;
}

/** Other members pass, so that a row of /api/wifi/scan can be sent back with a password added. */
function accept(token: Token): bool {
  if (memberName.is("ssid_hex")) return acceptHex(token);
  if (memberName.is("ssid")) {
    ssidToken = token;
    ssid.clear().append(value);
  } else if (memberName.is("password")) {
    password.clear().append(value);
    return checkText(Setting.WIFI_PASSWORD, "password", token, value);
  }
  return true;
}

function readNetwork(): bool {
  if (!readMembers(value, accept)) return false;
  if (exactSsid.length) return ssid.clear().append(exactSsid).length > 0;
  if (ssid.length) return checkText(Setting.WIFI_SSID, "ssid", ssidToken, ssid);
  refuseField("ssid", "the name of a network");
  return false;
}

function saveNetwork(further: Bytes): bool {
  loadSettings();
  loadNetworks();
  const hashBefore = settingsHash();
  changeSetting(Setting.WIFI_SSID, ssid);
  changeSetting(Setting.WIFI_PASSWORD, password);
  const result = saveChanges(hashBefore, further);
  replyWritten(result);
  return result >= 0;
}

/** POST /api/wifi/connect and /api/wifi/forget, which drops every network so that set-up comes back. */
export function run(): void {
  const forget = readPath().is("/api/wifi/forget");
  const saved = forget ? saveNetwork(noNetworks) : readNetwork() && saveNetwork(furtherNetworks);
  if (!saved) return handOver("web");
  letReplyLeave();
  host.restart();
}
