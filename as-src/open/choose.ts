import { ssidOf } from "../base/access-point";
import { Bytes } from "../base/bytes";
import { ApField } from "../generated/constants";
import { link, readCandidate } from "../uplink/link";
import { attempt, portalEmail } from "./attempt";
import { isBackedOff } from "./back-off";
import { whyBlocked } from "./blocklist";
import { hasWorked } from "./history";
import { Reason } from "./reason";

const ap = Bytes.reserve(ApField.SIZE);

function isWorthTrying(ssid: Bytes): bool {
  const reason = whyBlocked(ssid);
  const allowed = reason == Reason.NONE || (reason == Reason.EMAIL && portalEmail.length > 0);
  return allowed && !isBackedOff(ssid.hash(), link.leftAt);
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
