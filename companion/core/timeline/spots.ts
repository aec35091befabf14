/** Which runs of scans were one stay. */
import type { Location } from "../../../protocol/scan.ts";
import { STAY_SECONDS, type Fingerprint } from "../../../protocol/stays.ts";
import { disagree, sameSpot } from "./same-place.ts";

interface Spot {
  started: number;
  ended: number;
  scans: number;
  print: Fingerprint;
  position?: Location;
}

/** Brief spots are not joined, or a slow walk would add up to a stay. */
function resumes(earlier: Spot | undefined, later: Spot): earlier is Spot {
  if (!earlier || earlier.ended - earlier.started < STAY_SECONDS) return false;
  if (earlier.position && later.position && disagree(earlier.position, later.position)) return false;
  return sameSpot(earlier.print, later.print);
}

/** Joins what one odd scan, or the order in which the scans arrived, has split. */
export function joined<Stay extends Spot>(spots: Stay[]): Stay[] {
  const stays: Stay[] = [];
  for (const spot of spots) {
    const [last, before] = [stays.at(-1), stays.at(-2)];
    const odd = last?.scans === 1 && resumes(before, spot) ? stays.pop() : undefined;
    const earlier = stays.at(-1);
    if (!resumes(earlier, spot)) {
      stays.push(spot);
      continue;
    }
    earlier.ended = Math.max(earlier.ended, spot.ended);
    earlier.scans += spot.scans + (odd?.scans ?? 0);
    earlier.position ??= spot.position;
  }
  return stays;
}
