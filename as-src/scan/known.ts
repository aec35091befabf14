import { BSSID_BYTES, bssidHash, DWELL_MS, MAX_SSID_BYTES, ssidOf } from "../base/access-point";
import { Bytes } from "../base/bytes";
import { ApField } from "../generated/constants";
import * as host from "../generated/host";
import { loadNetworks, MAX_NETWORKS, readSsid } from "../settings/networks";
import { countReached, reach } from "../uplink/reach";
import { loadRoute, route, saveRoute } from "../uplink/routes";

// Picks the owner's networks out of a scan, and asks for those that may be hidden.

const APS_PER_NETWORK = 3;
/** Channels that one wake spends on asking, give or take a network's. */
const SEEK_CHANNELS = 6;

const ssid = Bytes.reserve(MAX_SSID_BYTES);
const answer = Bytes.reserve(ApField.SIZE);
/** For each network, the hash of its SSID and of the BSSID last joined. */
const hashes = Bytes.reserve(8 * MAX_NETWORKS);
/** A bit for each length that a known SSID has, which spares most access points a closer look. */
let lengths: u64 = 0;
let hiddenChannels = 0;

function loadNetwork(network: i32): void {
  const hash = readSsid(network, ssid).hash();
  if (loadRoute(network).ssid != hash) {
    route.ssid = hash;
    route.bssid = route.failures = 0;
    route.named = false;
    saveRoute();
  }
  hashes.putU32(hash).putU32(route.failures ? 0 : route.bssid);
  lengths |= (<u64>1) << ssid.length;
}

/** Comes before each scan. Settings must be loaded. */
export function expectKnown(): void {
  loadNetworks();
  reach.clear();
  hashes.clear();
  lengths = hiddenChannels = 0;
  loadNetwork(0);
  for (let network = 1; readSsid(network, ssid).length; network++) loadNetwork(network);
}

function networks(): i32 {
  return hashes.length / 8;
}

function add(network: i32, ap: Bytes, named: bool): void {
  loadRoute(network).named = named;
  saveRoute();
  if (countReached(network) == APS_PER_NETWORK) return;
  reach.appendRange(ap, ApField.BSSID, ApField.BSSID + BSSID_BYTES);
  reach
    .put(max(ap.at(ApField.CHANNEL), 1))
    .put(ap.at(ApField.AUTH))
    .put(network);
}

/** The network whose SSID (0) or BSSID (4) has this hash, or -1. */
function networkOf(field: i32, hash: u32): i32 {
  for (let network = 0; network < networks(); network++)
    if (hashes.u32At(8 * network + field) == hash) return network;
  return -1;
}

/** Returns whether an ApField record is known or has no name, and so is no stranger's open network. */
export function noteKnown(ap: Bytes): bool {
  const name = ssidOf(ap);
  const hidden = name.at(0) <= 0;
  if (hidden) hiddenChannels |= 1 << max(ap.at(ApField.CHANNEL), 1);
  else if (!((lengths >> name.length) & 1)) return false;
  const network = hidden ? networkOf(4, bssidHash(ap)) : networkOf(0, name.hash());
  if (network >= 0) add(network, ap, !hidden);
  return hidden || network >= 0;
}

function seek(network: i32): bool {
  if (loadRoute(network).named || countReached(network) || !readSsid(network, ssid).length) return false;
  host.wifiSeek(ssid, hiddenChannels, DWELL_MS);
  while (host.wifiScanNext(answer) > 0) add(network, answer, false);
  return true;
}

/**
 * Asks, where hidden access points were heard, for the networks whose names no scan has heard. `wanted` has a
 * bit for each network. Too many for one wake take turns by `turn`.
 */
export function seekHidden(wanted: i32, turn: u32): void {
  let spent = 0;
  for (let i = 0; hiddenChannels && i < networks() && spent < SEEK_CHANNELS; i++) {
    const network = (turn + i) % networks();
    if (wanted & (1 << network) && seek(network)) spent += popcnt(hiddenChannels);
  }
}
