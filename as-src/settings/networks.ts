import { MAX_SSID_BYTES } from "../base/access-point";
import { Bytes } from "../base/bytes";
import { eraseRecord, named, readRecord, writeRecord } from "../base/record";
import { Setting } from "../generated/settings";
import { readSetting } from "./store";

// The networks that the owner has named, numbered from 0, which is home. The others are `wifi_networks`, in a
// record of their own: a version, then for each its SSID and its password, each after its length.

export const MAX_NETWORKS = 8;
export const MAX_PASSWORD_BYTES = 64;
export const NETWORKS_BYTES = 1 + (MAX_NETWORKS - 1) * (2 + MAX_SSID_BYTES + MAX_PASSWORD_BYTES);
const NETWORKS_VERSION = 1;
const RECORD = "networks";

/** Empty if there are none. */
export const furtherNetworks = Bytes.reserve(NETWORKS_BYTES);

export function loadNetworks(): void {
  readRecord(named(RECORD), furtherNetworks);
  if (furtherNetworks.at(0) != NETWORKS_VERSION) furtherNetworks.clear();
}

/** Returns a Status. */
export function saveNetworks(record: Bytes): i32 {
  return record.length ? writeRecord(named(RECORD), record) : eraseRecord(named(RECORD));
}

export function addNetwork(record: Bytes, ssid: Bytes, password: Bytes): void {
  if (!record.length) record.put(NETWORKS_VERSION);
  record.put(ssid.length).append(ssid).put(password.length).append(password);
}

/** The number of the network that has this SSID in a record, or 0. */
export function findNetwork(record: Bytes, ssid: Bytes): i32 {
  for (let network = 1, at = 1; at < record.length; network++) {
    if (record.at(at) == ssid.length && record.matches(at + 1, ssid, 0, ssid.length)) return network;
    at += 1 + record.at(at);
    at += 1 + record.at(at);
  }
  return 0;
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
