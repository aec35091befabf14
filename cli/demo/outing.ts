import { BLOCK_METRES, type Point } from "./town.ts";

/** Crossings, in blocks, and the minutes spent at each. The tour ends where it began. */
const TOUR: readonly (readonly [x: number, y: number, minutes?: number])[] = [
  [1, 1, 40],
  [1, 3],
  [3, 3, 35],
  [3, 5],
  [2, 5],
  [2, 7, 50],
  [6, 7],
  [6, 5, 30],
  [7, 5],
  [7, 2, 45],
  [5, 2],
  [5, 1],
  [1, 1],
];
const DAY_METRES_PER_MINUTE = 120;

/** The points of the tour, `metres` apart. With `stays`, a stop's point comes once for each of its minutes. */
function* tour(metres: number, stays: boolean): Generator<Point> {
  for (const [index, [x, y, minutes = 0]] of TOUR.entries()) {
    const [nextX, nextY] = TOUR[index + 1] ?? [x, y];
    const at = (share: number): Point => ({
      x: (x + (nextX - x) * share) * BLOCK_METRES,
      y: (y + (nextY - y) * share) * BLOCK_METRES,
    });
    if (stays) yield* Array<Point>(minutes).fill(at(0));
    const steps = Math.round((Math.hypot(nextX - x, nextY - y) * BLOCK_METRES) / metres);
    for (let step = 1; step <= steps; step++) yield at(step / steps);
  }
}

/** Where the device was in each minute of its day out, which is short enough for a map of the last six hours. */
export function dayOut(): Point[] {
  return [...tour(DAY_METRES_PER_MINUTE, true)];
}

/** The same tour, for ever and without stops. */
export function* ride(metresPerScan: number): Generator<Point> {
  for (;;) yield* tour(metresPerScan, false);
}
