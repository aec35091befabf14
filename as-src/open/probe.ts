import { Bytes } from "../base/bytes";
import { Setting } from "../generated/settings";
import { parseHttpDate } from "../http/date";
import { readSetting } from "../settings/store";
import { probe, probeDate, Reach } from "./probe-request";

const address = Bytes.reserve(128);

/**
 * The Date of the probe's reply in Unix seconds, or 0. Settings must be loaded.
 * A portal's own reply gives 0, because gateways often have no right time.
 */
export function fetchProbeDate(): u32 {
  return probe(readSetting(Setting.PROBE_URL, address)) == Reach.ONLINE ? parseHttpDate(probeDate) : 0;
}
