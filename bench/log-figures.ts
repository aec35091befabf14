import { createDevice } from "../host-sim/device.ts";
import { metresBetween } from "../protocol/distance.ts";
import type { Scan } from "../protocol/scan.ts";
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

async function verdicts(scans: Scan[]): Promise<boolean[]> {
  const device = await createDevice({ world: { scans, clock_set: true }, record: false });
  await device.run();
  return (await device.exportScans()).map(({ moving }) => moving === true);
}

export interface Share {
  count: number;
  of: number;
}

/** For each fixed monitor, the scans that were called moves. */
export async function falseMoves(): Promise<Share[]> {
  const shares: Share[] = [];
  for (const name of OFFICES) {
    const moving = await verdicts(dataset(name));
    shares.push({ count: moving.filter(Boolean).length, of: moving.length });
  }
  return shares;
}

async function missedIn(walks: Scan[][]): Promise<Share> {
  const share = { count: 0, of: 0 };
  for (const walk of walks.filter(({ length }) => length > 1)) {
    const moving = await verdicts(walk);
    const moves = moving.filter((_, n) => n > 0 && movedFar(walk[n - 1]!, walk[n]!));
    share.of += moves.length;
    share.count += moves.filter((noticed) => !noticed).length;
  }
  return share;
}

/** Steps of 25 m or more that were not called moves, for each way of sampling the walks. */
export async function missedMoves(): Promise<Record<string, Share>> {
  const outdoors = OUTDOORS.flatMap(traces);
  return {
    "mall, every 30 s": await missedIn([mallScans()]),
    "mall, every 25 m": await missedIn([thinned(dataset("mall-walk"), movedFar)]),
    "mall, every 25 m within single walks": await missedIn(
      traces("mall-walk").map((walk) => thinned(walk, movedFar)),
    ),
    "outdoors, every 30 s": await missedIn(outdoors.map((walk) => thinned(walk, halfMinuteApart))),
    "outdoors, every 25 m": await missedIn(outdoors.map((walk) => thinned(walk, movedFar))),
  };
}
