import type { WorldInput } from "../../host-sim/world/world.ts";
import type { AccessPoint, Scan } from "../../protocol/scan.ts";

export const MIDNIGHT = 1_767_225_600;
export const HOME = { ssid: "Home", password: "secret-key", online: true };

const DAY_SECONDS = 86_400;
const WALK_SECONDS = 2 * 3600;
/** Closer than the recordings, so that no wake hears the same scan as the one before. */
const STILL_GAP_SECONDS = 60;
const WALK_GAP_SECONDS = 2;
/** Too faint to be among a scan's strongest, where it would make a stay easier to recognise. */
const HOME_AP: AccessPoint = {
  ssid: HOME.ssid,
  bssid: "10:00:00:00:00:01",
  rssi: -99,
  channel: 6,
  auth: "WPA2_PSK",
};

export interface Day {
  still: Scan[];
  walk: Scan[];
  /** Unix seconds at which the walk starts. */
  leaves: number;
  /** Whether the home network comes along, as a phone's hotspot would. */
  hotspot: boolean;
}

/** 22 hours in one place, and a walk of 2 hours. */
export function worldOf({ still, walk, leaves, hotspot }: Day): WorldInput {
  const scans: Pick<Scan, "timestamp" | "aps">[] = [];
  const used = { still: 0, walk: 0 };
  for (let timestamp = MIDNIGHT; timestamp <= MIDNIGHT + DAY_SECONDS;) {
    const walking = timestamp >= leaves && timestamp < leaves + WALK_SECONDS;
    const { aps } = walking ? walk[used.walk++ % walk.length]! : still[used.still++ % still.length]!;
    scans.push({ timestamp, aps: walking && !hotspot ? aps : [...aps, HOME_AP] });
    const next = timestamp + (walking ? WALK_GAP_SECONDS : STILL_GAP_SECONDS);
    timestamp = timestamp < leaves ? Math.min(next, leaves) : next;
  }
  return { scans, pace: "clock", networks: [HOME] };
}
