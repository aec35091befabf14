import { MAX_SSID_BYTES } from "../base/access-point";
import { Bytes } from "../base/bytes";
import { putHex } from "../base/numbers";
import { Retained } from "../base/retained";
import { Hash, Status } from "../generated/constants";
import * as host from "../generated/host";
import { MAX_PASSWORD_BYTES, readPassword, readSsid } from "../settings/networks";
import { reach, Reached, reachedBssid } from "./reach";
import { loadRoute, saveRoute } from "./routes";

const AUTH_WPA = 2;
const AUTH_WPA_WPA2 = 4;
const AUTH_WPA3 = 6;
const AUTH_WPA2_WPA3 = 7;
/** What its handshake adds to a join. */
const WPA3_MS = 2000;
const WPA2_ITERATIONS = 4096;
const KEY_BYTES = 32;

const ssid = Bytes.reserve(MAX_SSID_BYTES);
const password = Bytes.reserve(MAX_PASSWORD_BYTES);
const key = Bytes.reserve(KEY_BYTES);
/** The key that was last derived, and the hashes of its SSID and passphrase. */
const kept = Bytes.reserve(KEY_BYTES + 8);

/** The driver would derive the key at each join, with the radio on. WPA3 needs the passphrase itself. */
function useKeptKey(): void {
  host.rtcRead(Retained.WPA2_KEY, kept);
  if (kept.u32At(KEY_BYTES) != ssid.hash() || kept.u32At(KEY_BYTES + 4) != password.hash()) {
    host.wifiStop();
    if (host.pbkdf2(Hash.SHA1, password, ssid, WPA2_ITERATIONS, key) < 0) return;
    host.rtcWrite(Retained.WPA2_KEY, kept.clear().append(key).putU32(ssid.hash()).putU32(password.hash()));
  }
  password.clear();
  for (let i = 0; i < KEY_BYTES; i++) putHex(password, kept.at(i), 2, false);
}

/**
 * Joins the access point at an index of `reach`, which spares the driver a second scan. Settings and networks
 * must be loaded. Returns a Status.
 */
export function associate(at: i32, timeoutMs: i32): i32 {
  const network = reach.at(at + Reached.NETWORK);
  const auth = reach.at(at + Reached.AUTH);
  readSsid(network, ssid);
  const isPassphrase = readPassword(network, password).length >= 8 && password.length < MAX_PASSWORD_BYTES;
  if (isPassphrase && auth >= AUTH_WPA && auth <= AUTH_WPA_WPA2) useKeptKey();
  if (auth == AUTH_WPA3 || auth == AUTH_WPA2_WPA3) timeoutMs += WPA3_MS;
  const result = host.wifiJoin(ssid, password, reachedBssid(at), reach.at(at + Reached.CHANNEL), timeoutMs);
  // A brown-out may have damaged the kept key.
  if (result == Status.REFUSED) host.rtcWrite(Retained.WPA2_KEY + KEY_BYTES, kept.clear().putU32(0));
  if (result < 0) return result;
  loadRoute(network).bssid = reachedBssid(at).hash();
  saveRoute();
  return result;
}
