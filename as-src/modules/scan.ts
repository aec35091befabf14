import { collectFault, noteFault } from "../base/fault";
import { handOver } from "../base/handover";
import { retain, Retained } from "../base/retained";
import { Status, WakeCause } from "../generated/constants";
import * as host from "../generated/host";
import { Setting } from "../generated/settings";
import { mountLog, ring } from "../log/ring";
import { runCycle } from "../scan/cycle";
import { wantsWebMode } from "../scan/mode";
import { loadSettings, numberSetting } from "../settings/store";

/** Whether `takeover` has to run first. It gets one try a wake, so that web mode can show why it fails. */
function logNeedsMaking(): bool {
  const unmounted = mountLog() == Status.UNMOUNTED;
  if (unmounted) noteFault("flash did not mount; nothing was erased", Status.UNMOUNTED);
  ring.takeoverTried = !ring.trusted && !unmounted && !ring.takeoverTried;
  retain(Retained.LOG, ring);
  return ring.takeoverTried;
}

/** Every wake starts here. */
export function run(): void {
  collectFault();
  loadSettings();
  host.sleepFor(numberSetting(Setting.SCAN_INTERVAL));
  // Straight back to the radio after a brown-out would only bring the next one.
  if (host.wakeCause() == WakeCause.CRASH) return;
  if (logNeedsMaking()) handOver("takeover");
  else if (wantsWebMode()) handOver("web_start");
  else runCycle();
}
