import { noteFault } from "../base/fault";
import { handOver } from "../base/handover";
import { clockState, saveClockState } from "../clock/clock";
import { rewriteScans } from "../log/rewrite";
import { mountLog, ring, scan } from "../log/ring";
import { delivery, loadDelivery, saveDelivery } from "../uplink/delivery";
import { link, loadLink, Via } from "../uplink/link";

let datingSeconds: u32 = 0;

function date(): bool {
  if (!scan.undated) return false;
  scan.undated = false;
  scan.time += datingSeconds;
  return true;
}

/** Scans that went out undated go out again, so that the receiver can date them too. */
function sendAgainFrom(id: u32): void {
  if (loadDelivery().cursor <= id) return;
  delivery.cursor = id;
  saveDelivery();
}

/** Dates the scans taken between power-on and the setting of the clock. */
export function run(): void {
  const from = clockState().undatedFrom - 1;
  datingSeconds = clockState().datingSeconds;
  mountLog();
  sendAgainFrom(max(from, ring.oldest));
  const result = rewriteScans(from, ring.next, date);
  if (result < 0) noteFault("earlier scans could not be dated", result);
  clockState().undatedFrom = 0;
  saveClockState();
  if (loadLink().via == Via.WEB) handOver("web");
  else if (link.via != Via.NONE) handOver("publish");
}
