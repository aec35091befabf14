import { falseMoves, fill, mallScans, missedMoves, officeScans, type Share } from "./log-figures.ts";

const percent = ({ count, of }: Share): string => `${((100 * count) / of).toFixed(1)}% (${count} of ${of})`;

for (const [name, scans, wakes] of [
  ["office-still", officeScans(), 60_000],
  ["mall-walk every 30 s", mallScans(), 24_000],
] as const) {
  const { stored, mostKeys, erasesPerThousand } = await fill(scans, wakes);
  const { overall, whenFull } = erasesPerThousand;
  console.log(`${name}, ${wakes} wakes: holds ${stored.length} scans, in at most ${mostKeys} keys`);
  console.log(`  erases per 1,000 scans: ${overall.toFixed(1)} overall, ${whenFull.toFixed(1)} when full`);
}
console.log(`false moves: ${(await falseMoves()).map(percent).join(", ")}`);
for (const [name, share] of Object.entries(await missedMoves()))
  console.log(`missed moves, ${name}: ${percent(share)}`);
