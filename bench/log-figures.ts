import { createDevice } from "../host-sim/device.ts";
import { nextShare, seededState } from "../host-sim/random.ts";
import { metresBetween } from "../protocol/distance.ts";
import type { AccessPoint, Scan } from "../protocol/scan.ts";
import { dataset, thinned, traces } from "../test/support/datasets.ts";

/** Simulated figures of the scan log and of `moving`. They don't depend on the machine, so tests check them too. */

export interface Filling {
  heard: Scan[];
  stored: Scan[];
  mostKeys: number;
  /** From blank flash to the end of the run, and in its last part, when the ring has long been full. */
  erasesPerThousand: { overall: number; whenFull: number };
}

const OFFICES = [1, 2, 3, 4, 5, 6, 7].map((n) => `office-still-${n}`);
const OUTDOORS = ["outdoor-learn", "outdoor-test-device", "outdoor-test-day", "outdoor-test-trip"];
const STEP = 250;

const halfMinuteApart = (last: Scan, next: Scan): boolean => next.timestamp - last.timestamp >= 30;
const movedFar = (last: Scan, next: Scan): boolean => metresBetween(last.location!, next.location!) >= 25;

export const officeScans = (): Scan[] => OFFICES.flatMap(dataset);
export const mallScans = (): Scan[] => thinned(dataset("mall-walk"), halfMinuteApart);

/** Plays scans over and over, with their own gaps. One pass is longer than a block, so repeats save nothing. */
export function repeated(scans: Scan[], count: number): Scan[] {
  let timestamp = scans[0]!.timestamp;
  return Array.from({ length: count }, (_, n) => {
    const index = n % scans.length;
    const gap = scans[index]!.timestamp - (scans[index - 1]?.timestamp ?? Infinity);
    return { id: n + 1, timestamp: (timestamp += gap > 0 ? gap : 60), aps: scans[index]!.aps };
  });
}

export async function fill(scans: Scan[], wakes: number): Promise<Filling> {
  const heard = repeated(scans, wakes);
  const device = await createDevice({ world: { scans: heard, clock_set: true }, record: false });
  const erases: number[] = [];
  let mostKeys = 0;
  while ((await device.run(STEP)).cycles > 0) {
    erases.push(device.report().flash.erases);
    mostKeys = Math.max(mostKeys, device.report().flash.keys);
  }
  const lastSteps = Math.floor(erases.length / 3);
  const whenFull = (1000 * (erases.at(-1)! - erases.at(-1 - lastSteps)!)) / (lastSteps * STEP);
  const erasesPerThousand = { overall: (1000 * erases.at(-1)!) / wakes, whenFull };
  return { heard, stored: await device.exportScans(), mostKeys, erasesPerThousand };
}

/** Adds networks that ride along, as a hotspot or a bus's does: at -42 and -50 dBm, give or take 4. */
function withRiders(scans: Scan[], riders: number): Scan[] {
  const random = seededState("riders");
  const rider = (n: number): AccessPoint => ({
    ssid: `Rider ${n}`,
    bssid: `12:00:00:00:00:0${n}`,
    rssi: -42 - 8 * n + Math.round(8 * nextShare(random) - 4),
    channel: 6 + 5 * n,
    auth: "WPA2_PSK",
  });
  return scans.map((scan) => ({ ...scan, aps: [...scan.aps, ...[0, 1].slice(0, riders).map(rider)] }));
}

async function verdicts(scans: Scan[], riders: number): Promise<boolean[]> {
  const world = { scans: withRiders(scans, riders), clock_drift_ppm: 12_000 };
  const device = await createDevice({ world, record: false });
  await device.run();
  return (await device.exportScans()).map(({ moving }) => moving === true);
}

export interface Share {
  count: number;
  of: number;
}

/** For each fixed monitor, the scans that were called moves. */
export async function falseMoves(riders: number): Promise<Share[]> {
  const shares: Share[] = [];
  for (const name of OFFICES) {
    const moving = await verdicts(dataset(name), riders);
    shares.push({ count: moving.filter(Boolean).length, of: moving.length });
  }
  return shares;
}

async function missedIn(walks: Scan[][], riders: number): Promise<Share> {
  const share = { count: 0, of: 0 };
  for (const walk of walks.filter(({ length }) => length > 1)) {
    const moving = await verdicts(walk, riders);
    const moves = moving.filter((_, n) => n > 0 && movedFar(walk[n - 1]!, walk[n]!));
    share.of += moves.length;
    share.count += moves.filter((noticed) => !noticed).length;
  }
  return share;
}

/** Steps of 25 m or more that were not called moves, for each way of sampling the walks. */
export async function missedMoves(riders: number): Promise<Record<string, Share>> {
  const outdoors = OUTDOORS.flatMap(traces);
  const samplings = {
    "mall, every 30 s": [mallScans()],
    "mall, every 25 m": [thinned(dataset("mall-walk"), movedFar)],
    "mall, every 25 m within single walks": traces("mall-walk").map((walk) => thinned(walk, movedFar)),
    "outdoors, every 30 s": outdoors.map((walk) => thinned(walk, halfMinuteApart)),
    "outdoors, every 25 m": outdoors.map((walk) => thinned(walk, movedFar)),
    "a simulated town, every 60 s": [dataset("town-a-test")],
  };
  const shares: Record<string, Share> = {};
  for (const [name, walks] of Object.entries(samplings)) shares[name] = await missedIn(walks, riders);
  return shares;
}

/** Scans that were called moves in the simulated town's stays, where a quarter of the few networks is missed. */
export async function falseMovesInTown(riders: number): Promise<Share> {
  const week = dataset("town-a-test");
  const rests = (n: number): boolean =>
    n > 0 && week[n]!.timestamp - week[n - 1]!.timestamp > 600 && !movedFar(week[n - 1]!, week[n]!);
  const moving = (await verdicts(week, riders)).filter((_, n) => rests(n));
  return { count: moving.filter(Boolean).length, of: moving.length };
}
