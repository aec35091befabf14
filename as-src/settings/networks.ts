import { MAX_SSID_BYTES } from "../base/access-point";
import { Bytes } from "../base/bytes";
import { eraseRecord, named, readRecord, writeRecord } from "../base/record";
import { Setting } from "../generated/settings";
import { readSetting } from "./store";

// The networks that the owner has named, numbered from 0, which is home. The others are `wifi_networks`, in a
// record of their own: a version, then for each its SSID and its password, each after its length.

export const MAX_NETWORKS = 8;
export const MAX_PASSWORD_BYTES = 64;
export const NETWORKS_VERSION = 1;
const RECORD = "networks";

export const furtherNetworks = Bytes.reserve(
  1 + (MAX_NETWORKS - 1) * (2 + MAX_SSID_BYTES + MAX_PASSWORD_BYTES),
);

export function loadNetworks(): void {
  readRecord(named(RECORD), furtherNetworks);
  if (furtherNetworks.at(0) != NETWORKS_VERSION) furtherNetworks.clear();
}

/** Returns a Status. */
export function saveNetworks(record: Bytes): i32 {
  return record.length > 1 ? writeRecord(named(RECORD), record) : eraseRecord(named(RECORD));
}

function readField(field: i32, out: Bytes): Bytes {
  let at = 1;
  while (field-- > 0) at += 1 + furtherNetworks.at(at);
  return out.clear().appendRange(furtherNetworks, at + 1, at + 1 + furtherNetworks.at(at));
}

/** Empty where there is no such network. Settings and networks must be loaded. */
export function readSsid(network: i32, out: Bytes): Bytes {
  return network ? readField(2 * network - 2, out) : readSetting(Setting.WIFI_SSID, out);
}

export function readPassword(network: i32, out: Bytes): Bytes {
  return network ? readField(2 * network - 1, out) : readSetting(Setting.WIFI_PASSWORD, out);
}
