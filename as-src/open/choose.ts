import { ssidOf } from "../base/access-point";
import { Bytes } from "../base/bytes";
import { ApField } from "../generated/constants";
import { Setting } from "../generated/settings";
import { readSetting } from "../settings/store";
import { link, readCandidate } from "../uplink/link";
import { attempt, portalEmail } from "./attempt";
import { isBackedOff } from "./back-off";
import { whyBlocked } from "./blocklist";
import { hasWorked } from "./history";
import { Reason } from "./reason";

const ap = Bytes.reserve(ApField.SIZE);
const home = Bytes.reserve(32);

function isWorthTrying(ssid: Bytes): bool {
  // The home network has had its turn, and must never end up on the blocklist.
  if (!ssid.length || ssid.equals(readSetting(Setting.WIFI_SSID, home))) return false;
  const reason = whyBlocked(ssid);
  const allowed = reason == Reason.NONE || (reason == Reason.EMAIL && portalEmail.length > 0);
  return allowed && !isBackedOff(ssid.hash());
}

/** The strongest candidate that has worked before, else the strongest; -1 if none is left. */
export function chooseCandidate(): i32 {
  let strongest = -1;
  for (let index = 0; index < link.candidates; index++) {
    const ssid = ssidOf(readCandidate(index, ap));
    if ((attempt.tried >> index) & 1 || !isWorthTrying(ssid)) continue;
    if (hasWorked(ssid.hash())) return index;
    if (strongest < 0) strongest = index;
  }
  return strongest;
}
