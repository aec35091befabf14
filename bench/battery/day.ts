import type { NetworkInput, WorldInput } from "../../host-sim/world/world.ts";
import type { AccessPoint, Scan } from "../../protocol/scan.ts";

export const MIDNIGHT = 1_767_225_600;
export const HOME = { ssid: "Home", password: "secret-key", online: true };
/** An address of the simulated world only. */
export const BROKER = "192.0.2.1:1883";

const DRIFT_PPM = 12_000;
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

/** What goes wrong all day, or with the last two, in each minute of the walk. */
export const TROUBLES = [
  "the broker is silent",
  "joins time out",
  "DHCP is silent",
  "one join in ten fails",
  "open networks lead nowhere",
  "open networks do not answer",
] as const;

export interface Day {
  still: Scan[];
  walk: Scan[];
  /** Unix seconds at which the walk starts. */
  leaves: number;
  /** Whether the home network comes along, as a phone's hotspot would. */
  hotspot?: boolean;
  motionPin?: boolean;
  trouble?: (typeof TROUBLES)[number];
}

function openNetwork(minute: number): AccessPoint {
  const bssid = `10:00:00:00:01:${minute.toString(16).padStart(2, "0")}`;
  return { ssid: `Open ${minute}`, bssid, rssi: -70, channel: 1, auth: "OPEN" };
}

function scansOf({ still, walk, leaves, hotspot, trouble }: Day): Pick<Scan, "timestamp" | "aps">[] {
  const scans: Pick<Scan, "timestamp" | "aps">[] = [];
  const used = { still: 0, walk: 0 };
  for (let timestamp = MIDNIGHT; timestamp <= MIDNIGHT + DAY_SECONDS;) {
    const walking = timestamp >= leaves && timestamp < leaves + WALK_SECONDS;
    const aps = [...(walking ? walk[used.walk++ % walk.length]! : still[used.still++ % still.length]!).aps];
    if (!walking || hotspot) aps.push(HOME_AP);
    if (walking && trouble?.startsWith("open")) aps.push(openNetwork(Math.floor((timestamp - leaves) / 60)));
    scans.push({ timestamp, aps });
    const next = timestamp + (walking ? WALK_GAP_SECONDS : STILL_GAP_SECONDS);
    timestamp = timestamp < leaves ? Math.min(next, leaves) : next;
  }
  return scans;
}

function networksOf({ trouble }: Day, broker: string): NetworkInput[] {
  const home: NetworkInput = { ...HOME, routes: { [BROKER]: broker } };
  if (trouble === "the broker is silent") return [HOME];
  if (trouble === "joins time out") return [{ ...home, fails: "timeout" }];
  if (trouble === "DHCP is silent") return [{ ...home, fails: "dhcp" }];
  if (trouble === "one join in ten fails") return [{ ...home, fail_share: 0.1 }];
  const joinable = trouble === "open networks lead nowhere" ? WALK_SECONDS / 60 : 0;
  return [home, ...Array.from({ length: joinable }, (_, minute) => ({ ssid: openNetwork(minute).ssid }))];
}

/** 22 hours in one place, and a walk of 2 hours. `broker` is the loopback address that BROKER leads to. */
export function worldOf(day: Day, broker = "127.0.0.1:1883"): WorldInput {
  return {
    scans: scansOf(day),
    pace: "clock",
    clock_drift_ppm: DRIFT_PPM,
    networks: networksOf(day, broker),
    ...(day.motionPin && { shakes: [[day.leaves, day.leaves + WALK_SECONDS]] }),
  };
}
