import { AUTH_OPEN, rssiOf, ssidOf } from "../base/access-point";
import { Bytes } from "../base/bytes";
import { noteFault } from "../base/fault";
import { ApField } from "../generated/constants";
import * as host from "../generated/host";
import { Setting } from "../generated/settings";
import { MAX_APS } from "../log/block";
import { numberSetting } from "../settings/store";
import { link, MAX_CANDIDATES, readCandidate, writeCandidate } from "../uplink/link";
import { noteKnown } from "./known";

/** Joining a weaker open network mostly fails, at full transmit power. */
const WEAKEST_CANDIDATE = -79;

/** The strongest access points of the last `listen`, as ApField records. */
export const strongest = Bytes.reserve(MAX_APS * ApField.SIZE);

const ap = Bytes.reserve(ApField.SIZE);
const other = Bytes.reserve(ApField.SIZE);

function noteCandidate(): void {
  if (link.candidates == MAX_CANDIDATES) return;
  const lengthAndSsid = 1 + ssidOf(ap).length;
  for (let i = 0; i < link.candidates; i++) {
    if (readCandidate(i, other).matches(ApField.SSID_LENGTH, ap, ApField.SSID_LENGTH, lengthAndSsid)) return;
  }
  writeCandidate(link.candidates++, ap);
}

function noteNetwork(): void {
  if (!noteKnown(ap) && ap.at(ApField.AUTH) == AUTH_OPEN && rssiOf(ap) >= WEAKEST_CANDIDATE) noteCandidate();
}

/** Scans and keeps the strongest. With `toJoin` it notes the networks to join among all that were heard. */
export function listen(channels: i32, dwellMs: i32, toJoin: bool): void {
  const room = min(numberSetting(Setting.MAX_APS), MAX_APS) * ApField.SIZE;
  strongest.clear();
  const result = host.wifiScan(channels, dwellMs);
  if (result < 0) return noteFault("the WiFi scan failed", result);
  while (host.wifiScanNext(ap) > 0) {
    if (strongest.length < room) strongest.append(ap);
    if (toJoin) noteNetwork();
  }
}
