import { pbkdf2Sync } from "node:crypto";
import { ApField, Limit, Status } from "../../protocol/host-calls.ts";
import { authName, bssidText } from "../../protocol/scan.ts";
import { Duration, type Activity } from "../energy/model.ts";
import { nextShare } from "../random.ts";
import { channelOf, isNamed } from "../world/airwaves.ts";
import type { Network } from "../world/world.ts";
import type { Context } from "./context.ts";

export const FULL_POWER_DBM = 20;
/** This far below a network's `faint_dbm`, every join fails. */
const FADING_DB = 15;

export interface Attempt {
  ssid: Uint8Array;
  password: string;
  bssid: Uint8Array;
  channel: number;
  dbm: number;
  timeoutMs: number;
  /** To use instead of DHCP. */
  lease?: Buffer;
}

const keys = new WeakMap<Network, string>();
const isKey = (password: string): boolean => /^[\da-f]{64}$/i.test(password);
const bssidOf = (ap: Uint8Array): string => bssidText(ap.subarray(ApField.BSSID, ApField.BSSID + 6));

/** The 64 hex digits that WPA2 derives from a network's passphrase. */
export function wpa2Key({ ssid, password }: Pick<Network, "ssid" | "password">): string {
  return pbkdf2Sync(password, ssid, 4096, 32, "sha1").toString("hex");
}

/** After its length, a simulated lease holds what a router would remember: its end and its network. */
export function leaseOf({ ssid, lease_seconds }: Network, nowUs: number): Buffer {
  const lease = Buffer.alloc(Limit.LEASE_BYTES);
  lease.writeUInt32LE(lease_seconds);
  lease.writeDoubleLE(nowUs + lease_seconds * 1e6, 4);
  lease.write(ssid, 12);
  return lease;
}

/** Whether a network passes the packets of a device that joined with an earlier lease. */
export function honours(network: Network, lease: Buffer, nowUs: number): boolean {
  const isOwn = lease.subarray(12).equals(leaseOf(network, 0).subarray(12));
  return isOwn && !network.needs_dhcp && lease.readDoubleLE(4) > nowUs;
}

function admits(network: Network, auth: string, password: string): boolean {
  // Given a password, the firmware will not join an open network of that name.
  if (!network.password) return !(auth === "OPEN" && password);
  if (password === network.password) return true;
  if (!keys.has(network)) keys.set(network, wpa2Key(network));
  return !auth.includes("WPA3") && password.toLowerCase() === keys.get(network);
}

/** The access point hears the device more faintly by as much as its power is turned down. */
function chanceOfSilence({ fails, fail_share, faint_dbm }: Network, ap: Uint8Array, dbm: number): number {
  const signal = ((ap[ApField.RSSI]! << 24) >> 24) - (FULL_POWER_DBM - dbm);
  return fails === "timeout" ? 1 : Math.max(fail_share, ((faint_dbm ?? -Infinity) - signal) / FADING_DB);
}

/** Spends the time of one try at joining among the access points in range, and returns its Status. */
export function join(context: Context, attempt: Attempt, inRange: Uint8Array[], network?: Network): number {
  const { ssid, password, bssid, channel } = attempt;
  let leftUs = attempt.timeoutMs * 1000;
  /** False if the time-out came first. */
  const spend = (activity: Activity, us: number): boolean => {
    context.time.spend(activity, Math.min(us, leftUs));
    return (leftUs -= us) >= 0;
  };
  const ap = inRange.find(
    (record) =>
      isNamed(record, ssid) &&
      (bssid.length === 0 || bssidOf(record) === bssidText(bssid)) &&
      (channel === 0 || channelOf(record) === channel),
  );
  if (!ap) return spend("scan", Duration.JOIN_ABSENT) ? Status.NOT_FOUND : Status.TIMEOUT;

  const auth = authName(ap[ApField.AUTH]!);
  const chance = network ? chanceOfSilence(network, ap, attempt.dbm) : Number(auth === "OPEN");
  const silent = chance >= 1 || (chance > 0 && nextShare(context.job.memory.random) < chance);
  const keyUs = auth.includes("WPA3") ? Duration.WPA3_HANDSHAKE : isKey(password) ? 0 : Duration.WPA2_KEY;
  const joinUs = bssid.length > 0 && channel > 0 ? Duration.JOIN_KNOWN : Duration.JOIN_SEARCHING;
  if (!spend("radioIdle", password ? keyUs : 0) || !spend("join", silent ? Infinity : joinUs))
    return Status.TIMEOUT;
  if (!network || network.refusing.includes(bssidOf(ap)) || !admits(network, auth, password))
    return Status.REFUSED;
  if (attempt.lease) return Status.OK;
  return spend("dhcp", network.fails === "dhcp" ? Infinity : Duration.DHCP) ? Status.OK : Status.NO_ADDRESS;
}
