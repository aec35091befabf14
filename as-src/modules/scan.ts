import { collectFault, noteFault } from "../base/fault";
import { handOver } from "../base/handover";
import { retain, Retained } from "../base/retained";
import { loadClock, trimClock } from "../clock/clock";
import { recoverCorrection } from "../clock/correction";
import { Status, WakeCause } from "../generated/constants";
import * as host from "../generated/host";
import { Setting } from "../generated/settings";
import { mountLog, ring } from "../log/ring";
import { easedSleep, limitPower, noteBrownOut, noteWebMode, sleepsOffEmptyCell } from "../power/supply";
import { runCycle } from "../scan/cycle";
import { wantsWebMode } from "../scan/mode";
import { loadSettings, numberSetting } from "../settings/store";

const RESUME_SECONDS = 2;

/** Whether `takeover` has to run first. It gets one try a wake, so that web mode can show why it fails. */
function logNeedsMaking(): bool {
  const unmounted = mountLog() == Status.UNMOUNTED;
  if (unmounted) noteFault("flash did not mount; nothing was erased", Status.UNMOUNTED);
  ring.takeoverTried = !ring.trusted && !unmounted && !ring.takeoverTried;
  retain(Retained.LOG, ring);
  return ring.takeoverTried;
}

function restAfterBrownOut(): void {
  host.sleepFor(noteBrownOut() ? RESUME_SECONDS : easedSleep(numberSetting(Setting.SCAN_INTERVAL)));
}

function start(): void {
  if (!loadClock().trimmedMs) recoverCorrection();
  trimClock();
  if (limitPower() || wantsWebMode()) {
    noteWebMode();
    handOver("web_start");
  } else if (!sleepsOffEmptyCell()) runCycle();
}

/** Every wake starts here. */
export function run(): void {
  collectFault();
  loadSettings();
  host.sleepFor(numberSetting(Setting.SCAN_INTERVAL));
  // Straight back to the radio after a reset would only bring the next one.
  if (host.wakeCause() == WakeCause.BROWN_OUT) restAfterBrownOut();
  else if (host.wakeCause() == WakeCause.CRASH) return;
  else if (logNeedsMaking()) handOver("takeover");
  else start();
}
