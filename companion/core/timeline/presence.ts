/** Decides whether a device is in one zone, from what it reported before and what it reports now. */
import { similarity, type Fingerprint } from "../../../protocol/stays.ts";
import { sameSpot } from "./same-place.ts";

/** What has been gathered since the device last clearly moved. */
export interface Evidence {
  inside: boolean;
  /** The mean of the fixes' depths in the zone, and the sum of their weights. */
  depth?: number;
  weight?: number;
  /** How far the last fix was from the mean, and how widely fixes scatter around it. */
  offset?: number;
  scatter?: number;
  /** Successive scans that did not sound like the zone. */
  misses?: number;
}

/** The mean remembers about this many fixes. */
const MEMORY_FIXES = 16;
/**
 * A fix this many accuracies from the mean is a move, and no noise. Entering takes less than leaving: once a
 * device on the boundary is in, it stays in.
 */
const MOVE_ACCURACIES = { whenOutside: 3, whenInside: 5 };
/** Keeps a fix that claims to be exact from outweighing all others. */
const BEST_ACCURACY = 10;
/** Fixes that scatter more than they claim are believed less, by up to this factor. */
const MAX_DISTRUST = 4;

const MISSES_TO_LEAVE = 3;
/** A scan that is less similar than this comes from somewhere else, if it heard something loud. */
const ELSEWHERE = 0.02;
/** The weight of -65 dBm. Radios now and then miss all but a few faint access points. */
const LOUD = 35 ** 2;
/** Half of the similarity that it takes to enter. */
const HALF_ALIKE = 0.1;

/**
 * Only fixes that land on alternate sides of the mean count, because those of a steady walk do not. They count
 * twice, for the half of the noise that this leaves out.
 */
function scatterAfter({ scatter = 0, offset: last = 0 }: Partial<Evidence>, offset: number): number {
  const square = offset * last < 0 ? 2 * offset ** 2 : 0;
  return Math.sqrt(scatter ** 2 + (square - scatter ** 2) / MEMORY_FIXES);
}

/**
 * A device enters when the mean of its fixes is inside, and leaves when that is outside by more than the
 * accuracy plus `hysteresis`. All are in metres.
 */
export function weighFix(
  held: Evidence | undefined,
  depth: number,
  accuracy: number,
  hysteresis: number,
): Evidence {
  const { inside = false, depth: mean = depth, weight = 0, scatter = 0 } = held ?? {};
  const claimed = Math.max(accuracy, BEST_ACCURACY);
  const seen = Math.min(scatter, MAX_DISTRUST * claimed);
  const offset = depth - mean;
  const moved =
    Math.abs(offset) > Math.max(claimed, seen) * MOVE_ACCURACIES[inside ? "whenInside" : "whenOutside"];
  const own = 1 / claimed ** 2;
  const earlier = moved ? 0 : Math.min(weight, own * (MEMORY_FIXES - 1));
  const blended = (mean * earlier + depth * own) / (earlier + own);
  return {
    inside: blended >= (inside ? -(Math.max(accuracy, seen) + hysteresis) : 0),
    depth: blended,
    weight: earlier + own,
    offset,
    scatter: scatterAfter(held ?? {}, moved ? 0 : offset),
  };
}

function isElsewhere(place: Fingerprint, heard: Fingerprint): boolean {
  return [...heard.values()].some((weight) => weight >= LOUD) && similarity(place, heard) < ELSEWHERE;
}

/** One scan that sounds like the zone enters it. Leaving takes one from clearly elsewhere, or several in doubt. */
export function weighScan(held: Evidence | undefined, zone: Fingerprint, heard: Fingerprint): Evidence {
  if (sameSpot(zone, heard)) return { inside: true, misses: 0 };
  if (!held?.inside || isElsewhere(zone, heard)) return { inside: false, misses: 0 };
  // At the edge of the zone, scans are half like it. They are no reason to enter, and none to leave.
  const misses = similarity(zone, heard) >= HALF_ALIKE ? 0 : (held.misses ?? 0) + 1;
  return { inside: misses < MISSES_TO_LEAVE, misses };
}
