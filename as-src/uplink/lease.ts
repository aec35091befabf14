import { reserve } from "../base/arena";
import { Bytes } from "../base/bytes";
import { recall, retain, Retained } from "../base/retained";
import { steadySeconds } from "../clock/clock";
import { Limit } from "../generated/constants";
import * as host from "../generated/host";

// DHCP takes longer than all the rest of a report, so the address that it gave is used again for a while.

/** A router that restarts may forget its leases, and give the address to another. */
const LONGEST_USE_SECONDS: u32 = 1800;
/** A wake may last this long after joining. */
const WAKE_SECONDS: u32 = 135;
/** Some access points pass nothing for a client that has not asked. */
const DISTRUST_SECONDS: u32 = 6 * 3600;

@unmanaged
class Lease {
  /** A hash of the BSSID through which it was given. */
  bssid: u32;
  /** Steady seconds. */
  until: u32;
  distrustedUntil: u32;
  /** The last try got on the network, and without DHCP. */
  reused: bool;
}

const BYTES_PART = Retained.LEASE + 16;
const lease = reserve<Lease>();
const bytes = Bytes.reserve(Limit.LEASE_BYTES);
let offered = false;

/** Comes before a wake's joins. What failed after a join without DHCP may have failed for that reason. */
export function loadLease(lastTryFailed: bool): void {
  if (recall(Retained.LEASE, lease).reused && lastTryFailed)
    lease.distrustedUntil = steadySeconds() + DISTRUST_SECONDS;
  lease.reused = false;
  retain(Retained.LEASE, lease);
}

/** Comes before each join. Returns whether that will do without DHCP. */
export function offerLease(bssid: u32): bool {
  const now = steadySeconds();
  offered = lease.bssid == bssid && now + WAKE_SECONDS < lease.until && now >= lease.distrustedUntil;
  if (!offered) return false;
  host.rtcRead(BYTES_PART, bytes);
  return (offered = host.wifiReuse(bytes) >= 0);
}

/** Comes after a join that succeeded. Half of a lease is when any client would renew it. */
export function keepLease(bssid: u32): void {
  lease.reused = offered;
  if (!offered && host.wifiLease(bytes) > 0) {
    lease.bssid = bssid;
    lease.until = steadySeconds() + min(bytes.u32At(0) / 2, LONGEST_USE_SECONDS);
    host.rtcWrite(BYTES_PART, bytes);
  }
  retain(Retained.LEASE, lease);
}
