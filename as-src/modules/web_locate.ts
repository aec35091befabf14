import { ssidOf } from "../base/access-point";
import { Bytes } from "../base/bytes";
import { handOver } from "../base/handover";
import { scanAp } from "../log/read";
import { mountLog, scan } from "../log/ring";
import { loadSettings } from "../settings/store";
import { isJoined } from "../web/address";
import { addSighting, loadLookup, lookup, saveLookup } from "../web/locate/lookup";
import { placeScan } from "../web/locate/place";
import { refuseLookup } from "../web/locate/refusal";
import { hasServiceKey, serviceIsGoogle } from "../web/locate/service";
import { showLocation } from "../web/locate/show";
import { findRequestedScan } from "../web/scan-id";
import { loadState, saveState, state } from "../web/state";

/** Services answer nothing for a single access point, so that one cannot be followed. */
const FEWEST_SIGHTINGS = 2;

/** Not multicast, locally administered, all zeros or in IANA's block: services refuse or ignore those. */
function hasGlobalBssid(ap: Bytes): bool {
  return !(ap.at(0) & 3) && (ap.u32At(0) & 0xffffff) != 0x5e0000 && (ap.u32At(0) | ap.u32At(2)) != 0;
}

function hasOptedOut(ssid: Bytes): bool {
  return ssid.find("_nomap") >= 0 || ssid.find("_optout") >= 0;
}

function gatherSightings(): i32 {
  for (let i = 0; i < scan.count; i++) {
    const ap = scanAp(i);
    if (hasGlobalBssid(ap) && !hasOptedOut(ssidOf(ap))) addSighting(ap);
  }
  return lookup.sightings;
}

/** Whether the service is to be asked. If not, the request has been answered. */
function needsLookup(): bool {
  lookup.id = scan.id;
  lookup.google = serviceIsGoogle();
  if (scan.located) showLocation(true);
  else if (lookup.google && !hasServiceKey()) {
    refuseLookup("400 Bad Request", "no_key", "Google needs an API key. Enter one in the settings.");
  } else if (gatherSightings() < FEWEST_SIGHTINGS) {
    refuseLookup(
      "422 Unprocessable Content",
      "too_few",
      "This scan has fewer than two networks that may be looked up.",
    );
  } else if (!isJoined()) {
    refuseLookup(
      "503 Service Unavailable",
      "no_network",
      "The device has no internet. Connect it to a WiFi network first.",
    );
  } else return true;
  return false;
}

function passOnAnswer(): void {
  state.lookedUp = false;
  saveState();
  loadLookup();
  placeScan();
  showLocation(false);
  handOver("web");
}

/** POST /api/locate. */
export function run(): void {
  loadSettings();
  if (loadState().lookedUp) return passOnAnswer();
  mountLog();
  if (!findRequestedScan() || !needsLookup()) return handOver("web");
  saveLookup();
  handOver("web_locate_ask");
}
