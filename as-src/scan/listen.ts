import { AUTH_OPEN, BSSID_BYTES, rssiOf, ssidOf } from "../base/access-point";
import { Bytes } from "../base/bytes";
import { noteFault } from "../base/fault";
import { ApField } from "../generated/constants";
import * as host from "../generated/host";
import { Setting } from "../generated/settings";
import { MAX_APS } from "../log/block";
import { numberSetting, readSetting } from "../settings/store";
import { link, MAX_CANDIDATES, readCandidate, writeCandidate } from "../uplink/link";

/** Longer than one beacon interval, so that an access point that ignores probes is heard too. */
const DWELL_MS = 110;
/** Joining a weaker open network mostly fails, at full transmit power. */
const WEAKEST_CANDIDATE = -79;

/** The strongest access points of the last `listen`, as ApField records. */
export const strongest = Bytes.reserve(MAX_APS * ApField.SIZE);

const ap = Bytes.reserve(ApField.SIZE);
const other = Bytes.reserve(ApField.SIZE);
const home = Bytes.reserve(32);

function noteHome(): void {
  if (link.homeChannel) return;
  link.homeChannel = max(ap.at(ApField.CHANNEL), 1);
  for (let i = 0; i < BSSID_BYTES; i++) link.homeBssid |= (<u64>ap.at(ApField.BSSID + i)) << (8 * i);
}

function noteCandidate(): void {
  if (link.candidates == MAX_CANDIDATES) return;
  const lengthAndSsid = 1 + ssidOf(ap).length;
  for (let i = 0; i < link.candidates; i++) {
    if (readCandidate(i, other).matches(ApField.SSID_LENGTH, ap, ApField.SSID_LENGTH, lengthAndSsid)) return;
  }
  writeCandidate(link.candidates++, ap);
}

function noteNetwork(): void {
  if (!ssidOf(ap).length) return;
  if (ssidOf(ap).equals(home)) noteHome();
  else if (ap.at(ApField.AUTH) == AUTH_OPEN && rssiOf(ap) >= WEAKEST_CANDIDATE) noteCandidate();
}

/** Scans, keeps the strongest, and notes in `link` the networks to join among all that were heard. */
export function listen(channels: i32): void {
  const room = min(numberSetting(Setting.MAX_APS), MAX_APS) * ApField.SIZE;
  readSetting(Setting.WIFI_SSID, home);
  strongest.clear();
  link.homeBssid = 0;
  link.homeChannel = link.candidates = 0;
  const result = host.wifiScan(channels, DWELL_MS);
  if (result < 0) return noteFault("the WiFi scan failed", result);
  while (host.wifiScanNext(ap) > 0) {
    if (strongest.length < room) strongest.append(ap);
    noteNetwork();
  }
}
