import { reserve } from "../base/arena";
import { Bytes } from "../base/bytes";
import { handOver } from "../base/handover";
import { recall, retain, Retained } from "../base/retained";
import { ApField } from "../generated/constants";
import * as host from "../generated/host";
import { endTry } from "./routes";

// What the modules of one wake tell each other about getting online:
//
//   scan -> join (a known network, then the clock) -> redate -> publish
//       \-> open (and its portals) -> join (the clock) -> redate -> publish -> open

export const enum Via {
  NONE,
  /** Home or one of `wifi_networks`. */
  KNOWN,
  OPEN,
  /** Web mode, which uses `redate` too. */
  WEB,
}

export const MAX_CANDIDATES = 16;

@unmanaged
class Link {
  /** The bytes of `reach`. */
  reachLength: i32;
  /** The known network to try, and the uptime at which the try on it or on the open networks began. */
  network: i32;
  beganMs: i32;
  /** How long to wait for a peer that has not yet shown that it is there. */
  patienceMs: i32;
  /** Steady seconds at which the device last left a place. */
  leftAt: u32;
  /** How many open networks were heard that are worth a try. */
  candidates: i32;
  via: i32;
  /** The uptime by which the network work must be over. */
  limitMs: i32;
  /** A bit for each route that is waiting. */
  pausedRoutes: u16;
  /** Whether there are scans to publish in this wake. */
  sending: bool;
  /** Whether the work on this network has gone well so far. */
  served: bool;
}

export const link = reserve<Link>();

export function loadLink(): Link {
  return recall(Retained.LINK, link);
}

export function saveLink(): void {
  retain(Retained.LINK, link);
}

/** Gives the network work this long from now. A module that overruns it by much is a fault. */
export function budgetLink(ms: i32): void {
  link.beganMs = host.uptimeMs();
  link.limitMs = link.beganMs + ms;
  host.deadline(ms + 15000);
  saveLink();
}

/** Candidates are ApField records, strongest first, one for each SSID. */
export function writeCandidate(index: i32, ap: Bytes): void {
  host.rtcWrite(Retained.CANDIDATES + index * ApField.SIZE, ap);
}

/** `ap` has a capacity of ApField.SIZE. */
export function readCandidate(index: i32, ap: Bytes): Bytes {
  host.rtcRead(Retained.CANDIDATES + index * ApField.SIZE, ap);
  return ap;
}

/** Ends the work on a network. `open` hears how its network did, and gets its turn if a known one failed. */
export function leaveLink(served: bool): void {
  if (served || (link.via == Via.KNOWN && !link.candidates)) host.wifiStop();
  link.served = served;
  saveLink();
  if (link.via == Via.KNOWN) endTry(link.network, served, host.uptimeMs() - link.beganMs);
  if (link.via == Via.OPEN || (!served && link.candidates)) handOver("open");
}

/** Follows the work on the clock. */
export function sendOrLeave(): void {
  if (link.sending) handOver("publish");
  else leaveLink(link.served);
}
