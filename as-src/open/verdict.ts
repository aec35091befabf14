import { rssiOf, ssidOf } from "../base/access-point";
import { Bytes } from "../base/bytes";
import { noteFault } from "../base/fault";
import { putSigned } from "../base/numbers";
import { Status } from "../generated/constants";
import * as host from "../generated/host";
import { putJsonString } from "../json/writer";
import { backOff, forgetSetbacks } from "./back-off";
import { block, blockedCount, blockedSsid, BLOCKLIST_SLOTS, saveBlocklist, unblock } from "./blocklist";
import { hasWorked, noteWorked } from "./history";
import { Reason, reasonName } from "./reason";

// What follows from a try at a network, given as its ApField record: a listing, a back-off or a good name.

/** At or below this, lost packets explain a failure as well as the network does. */
const WEAK_DBM = -75;
const STRIKES_TO_LIST = 3;

const line = Bytes.reserve(256);
/** The last network to have been listed or taken off the list, or 0. */
let changed: u32 = 0;

function about(ap: Bytes): Bytes {
  putJsonString(line.clear().text("open network "), ssidOf(ap));
  return line.text(": ");
}

function list(ap: Bytes, reason: i32): void {
  const network = ssidOf(ap).hash();
  host.log(about(ap).text("blocklisted, ").text(reasonName(reason)));
  noteWorked(network, false);
  // Among more than ten bad networks, the one that makes room would otherwise be tried at once.
  if (blockedCount() == BLOCKLIST_SLOTS) backOff(blockedSsid(0).hash(), false);
  block(ssidOf(ap), reason);
  forgetSetbacks(network);
  changed = network;
}

/** For a failure that says nothing lasting about the network. */
export function pause(ap: Bytes, cause: string, status: i32): void {
  about(ap).text("backing off, ").text(cause);
  host.log(status ? putSigned(line.text(", status "), status) : line);
  backOff(ssidOf(ap).hash(), false);
}

/** For a failure that may pass: the network is listed for `reason` only if it keeps failing on a good signal. */
export function doubt(ap: Bytes, reason: i32, status: i32): void {
  if (rssiOf(ap) <= WEAK_DBM) return pause(ap, "weak signal", status);
  if (backOff(ssidOf(ap).hash(), true) >= STRIKES_TO_LIST) return list(ap, reason);
  host.log(about(ap).text("backing off, ").text(reasonName(reason)));
}

/** For a clear failure. A demand or a refusal is taken at its word; anything else may be a bad moment. */
export function reject(ap: Bytes, reason: i32): void {
  const excused = rssiOf(ap) <= WEAK_DBM || hasWorked(ssidOf(ap).hash());
  if (reason < Reason.REFUSED && excused) doubt(ap, reason, Status.OK);
  else list(ap, reason);
}

export function approve(ap: Bytes): void {
  host.log(about(ap).text("done"));
  forgetSetbacks(ssidOf(ap).hash());
  noteWorked(ssidOf(ap).hash(), true);
  // It was listed if it asked for an email address before the owner gave one.
  if (unblock(ssidOf(ap))) changed = ssidOf(ap).hash();
}

export function saveVerdicts(): void {
  const result = changed ? saveBlocklist() : Status.OK;
  if (result >= 0) return;
  backOff(changed, false);
  noteFault("the blocklist could not be saved", result);
}
