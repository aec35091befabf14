import type { Position } from "../../../core/timeline/track-legs.ts";

/** How many points are held between rounds of thinning, whatever the track's length. */
const HELD_POINTS = 40_000;

/** The square of how far `point` lies from the segment that would replace it, in degrees of latitude. */
function detour(before: Position, point: Position, after: Position): number {
  const squeeze = Math.cos((point.lat * Math.PI) / 180);
  const x = (point.lon - before.lon) * squeeze;
  const y = point.lat - before.lat;
  const dx = (after.lon - before.lon) * squeeze;
  const dy = after.lat - before.lat;
  const along = Math.max(0, Math.min(1, (x * dx + y * dy) / (dx * dx + dy * dy) || 0));
  return (x - along * dx) ** 2 + (y - along * dy) ** 2;
}

/** Drops up to `count` of the points that matter least. Neighbours never go together, so corners survive. */
function dropFlattest(points: Position[], count: number): Position[] {
  const detours = new Float64Array(points.length).fill(Infinity);
  for (let i = 1; i < points.length - 1; i++) detours[i] = detour(points[i - 1]!, points[i]!, points[i + 1]!);
  const threshold = detours.toSorted()[Math.min(count, Math.ceil(points.length / 2)) - 1]!;
  let left = count;
  let droppedAt = -2;
  return points.filter((_, i) => {
    if (left === 0 || droppedAt === i - 1 || detours[i]! > threshold) return true;
    left--;
    droppedAt = i;
    return false;
  });
}

/** Reduces a track of any length to its most telling points, in one pass and bounded memory. */
export class Thinner {
  private points: Position[] = [];

  add(point: Position): void {
    if (this.points.push(point) >= HELD_POINTS) this.points = dropFlattest(this.points, HELD_POINTS / 2);
  }

  /** At most `count` points, which is two or more; the first and the last are among them. */
  finish(count: number): Position[] {
    while (this.points.length > count) this.points = dropFlattest(this.points, this.points.length - count);
    return this.points;
  }
}
