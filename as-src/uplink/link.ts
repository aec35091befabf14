import { reserve } from "../base/arena";
import { Bytes } from "../base/bytes";
import { handOver } from "../base/handover";
import { recall, retain, Retained } from "../base/retained";
import { ApField } from "../generated/constants";
import * as host from "../generated/host";

// What the modules of one wake tell each other about getting online:
//
//   scan -> join (home, then the clock) -> redate -> publish
//       \-> open (and its portals) -> join (the clock) -> redate -> publish -> open

export const enum Via {
  NONE,
  HOME,
  OPEN,
  /** Web mode, which uses `redate` too. */
  WEB,
}

export const MAX_CANDIDATES = 16;

@unmanaged
class Link {
  /** The BSSID of the home network's strongest access point, first byte lowest. */
  homeBssid: u64;
  /** 0 if the home network was not heard. */
  homeChannel: i32;
  /** How many open networks were heard that are worth a try. */
  candidates: i32;
  via: i32;
  /** The uptime by which the network work must be over. */
  limitMs: i32;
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
  link.limitMs = host.uptimeMs() + ms;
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

/** Ends the work on a network. `open` hears how its network did, and gets its turn if home failed. */
export function leaveLink(served: bool): void {
  link.served = served;
  saveLink();
  if (link.via == Via.OPEN || (!served && link.candidates)) handOver("open");
}
