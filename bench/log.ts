import {
  falseMoves,
  falseMovesInTown,
  fill,
  mallScans,
  missedMoves,
  officeScans,
  type Share,
} from "./log-figures.ts";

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
for (const riders of [0, 1, 2]) {
  console.log(`with ${riders} loud networks riding along`);
  console.log(`  false moves, offices: ${(await falseMoves(riders)).map(percent).join(", ")}`);
  console.log(`  false moves, a simulated town: ${percent(await falseMovesInTown(riders))}`);
  for (const [name, share] of Object.entries(await missedMoves(riders)))
    console.log(`  missed moves, ${name}: ${percent(share)}`);
}
