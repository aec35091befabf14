import { noteFault } from "../base/fault";
import { handOver } from "../base/handover";
import { validTime } from "../clock/clock";
import { SECONDS_PER_DAY } from "../log/read";
import { rewriteScans } from "../log/rewrite";
import { mountLog, scan } from "../log/ring";
import { loadSettings } from "../settings/store";
import { loadLookup, lookup } from "../web/locate/lookup";
import { showLocation } from "../web/locate/show";

/** How long Google's terms allow an answer to be kept. */
const GOOGLE_DAYS: u32 = 30;

function place(): bool {
  scan.located = true;
  scan.lat = lookup.lat;
  scan.lng = lookup.lng;
  scan.accuracyMm = lookup.accuracyMm;
  scan.google = lookup.google;
  scan.expiryDay = lookup.google ? validTime() / SECONDS_PER_DAY + GOOGLE_DAYS : 0;
  return true;
}

function cache(): void {
  mountLog();
  const result = rewriteScans(lookup.id, lookup.id + 1, place);
  if (result < 0) noteFault("a location could not be kept", result);
}

/** Keeps the service's answer in the scan's own record, and passes it on. */
export function run(): void {
  // Without the date, there is no knowing when Google's answer must go.
  if (!loadLookup().google || validTime()) cache();
  loadSettings();
  place();
  showLocation(false);
  handOver("web");
}
