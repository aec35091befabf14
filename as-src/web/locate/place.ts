import { validTime } from "../../clock/clock";
import { SECONDS_PER_DAY } from "../../log/read";
import { scan } from "../../log/ring";
import { lookup } from "./lookup";

/** How long Google's terms allow an answer to be kept. */
const GOOGLE_DAYS: u32 = 30;

/** Gives `scan` the answer in `lookup`. */
export function placeScan(): bool {
  scan.located = true;
  scan.lat = lookup.lat;
  scan.lng = lookup.lng;
  scan.accuracyMm = lookup.accuracyMm;
  scan.google = lookup.google;
  scan.expiryDay = lookup.google ? validTime() / SECONDS_PER_DAY + GOOGLE_DAYS : 0;
  return true;
}
