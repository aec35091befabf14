import { ApField } from "../generated/constants";
import { Bytes } from "./bytes";

// Reading the ApField record of one access point.

export const BSSID_BYTES = 6;
export const MAX_SSID_BYTES = 32;
export const AUTH_OPEN = 0;
/** Bits 1 to 14, for `wifiScan`. The host leaves out those that its country does not allow. */
export const ALL_CHANNELS = 0x7ffe;
/** Longer than one beacon interval, so that an access point that ignores probes is heard too. */
export const DWELL_MS = 110;

const ssid = Bytes.reserve(0);

/** A view that is valid until the next call. */
export function ssidOf(ap: Bytes): Bytes {
  return ssid.view(ap, ApField.SSID, ApField.SSID + min(ap.at(ApField.SSID_LENGTH), MAX_SSID_BYTES));
}

/** Spoils the view of `ssidOf`. */
export function bssidHash(ap: Bytes): u32 {
  return ssid.view(ap, ApField.BSSID, ApField.BSSID + BSSID_BYTES).hash();
}

export function rssiOf(ap: Bytes): i32 {
  return <i8>ap.at(ApField.RSSI);
}
