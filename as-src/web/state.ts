import { reserve } from "../base/arena";
import { recall, retain, Retained } from "../base/retained";
import * as host from "../generated/host";

// What the modules of web mode tell each other:
//
//   web_start -> (redate) -> web <-> a handler, or web_tidy while no request waits

/** The parts of Retained.WEB. All but the first outlast a restart. */
export const enum WebPart {
  STATE = Retained.WEB,
  GUESSES = Retained.WEB + 64,
  SESSION = Retained.WEB + 96,
  PROOF = Retained.WEB + 128,
}

const PATIENCE_MS = 10 * 60 * 1000;
const SET_UP_PATIENCE_MS = 30 * 60 * 1000;

@unmanaged
class WebState {
  /** The uptime at which someone last used the API. */
  usedAtMs: i32;
  /** Why the stored network could not be joined: a Status, or 0. */
  joinFailure: i32;
  /** Valid while `hosting`, or a Status. */
  dnsSocket: i32;
  /** The number of the known network that has been joined. */
  network: i32;
  /** The uptime at which the known networks were last tried. */
  triedAtMs: i32;
  /** The first id that `web_tidy` has not seen. */
  tidiedTo: u32;
  /** Ids before that which have no scan. */
  gaps: u32;
  tidied: bool;
  /** Someone has just powered a device that has no network yet. */
  settingUp: bool;
  /** The SoftAP is up. */
  hosting: bool;
  /** The request being served counts as use. */
  inUse: bool;
  /** `web_start` runs to get back on a known network, not because the wake began. */
  rejoining: bool;
  /** `web_locate` runs to pass on the answer to a lookup. */
  lookedUp: bool;
}

export const state = reserve<WebState>();

export function loadState(): WebState {
  return recall(WebPart.STATE, state);
}

export function saveState(): void {
  retain(WebPart.STATE, state);
}

export function resetState(): void {
  memory.fill(changetype<usize>(state), 0, offsetof<WebState>());
}

/** Milliseconds until the device goes back to scanning. */
export function patienceLeftMs(): i32 {
  return max((state.settingUp ? SET_UP_PATIENCE_MS : PATIENCE_MS) - (host.uptimeMs() - state.usedAtMs), 0);
}

/** Web mode has no fixed length, so each step that makes progress moves the deadline. */
export function renewDeadline(): void {
  host.deadline(60000);
}
