import { reserve } from "../base/arena";
import { Bytes } from "../base/bytes";
import { recall, retain, Retained } from "../base/retained";
import * as host from "../generated/host";

// What `open` remembers between its turns in one wake, and what it and `portal` tell each other.

/** The end of Retained.OPEN, after the back-offs. */
const STATE_AT = Retained.CANDIDATES - 32;
const TEXT_BYTES = 128;
/** The rest of Retained.HANDOVER is the portal's. */
export const PORTAL_PART: i32 = Retained.HANDOVER + 2 * TEXT_BYTES;

@unmanaged
class Attempt {
  /** A bit for each candidate that has had its turn. */
  tried: u32;
  /** The candidate in hand. */
  current: i32;
  /** The uptime by which `portal` must be done. */
  portalLimitMs: i32;
  /** How `portal` ended: 0 for online, a Reason, or a Status for trouble that may pass. */
  outcome: i32;
  inPortal: bool;
  /** Whether `portal` is coming back from `portal_page`. */
  inPage: bool;
  /** Whether any network has got online in this wake. */
  reached: bool;
  probeUrlLength: u8;
  emailLength: u8;
}

export const attempt = reserve<Attempt>();
/** The settings `probe_url` and `portal_email`. `portal` has no room for all the settings. */
export const probeUrl = Bytes.reserve(TEXT_BYTES);
export const portalEmail = Bytes.reserve(TEXT_BYTES);

export function loadAttempt(): void {
  recall(STATE_AT, attempt);
  host.rtcRead(Retained.HANDOVER, probeUrl);
  host.rtcRead(Retained.HANDOVER + TEXT_BYTES, portalEmail);
  probeUrl.length = min(<i32>attempt.probeUrlLength, TEXT_BYTES);
  portalEmail.length = min(<i32>attempt.emailLength, TEXT_BYTES);
}

export function saveAttempt(): void {
  attempt.probeUrlLength = <u8>probeUrl.length;
  attempt.emailLength = <u8>portalEmail.length;
  retain(STATE_AT, attempt);
  host.rtcWrite(Retained.HANDOVER, probeUrl);
  host.rtcWrite(Retained.HANDOVER + TEXT_BYTES, portalEmail);
}
