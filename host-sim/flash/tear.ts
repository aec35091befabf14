import { Nvs } from "./nvs.ts";
import { Sectors, type Step } from "./sectors.ts";

/**
 * What an interrupted write leaves of its key. The real library has one cut point in an overwrite that
 * loses both values; here it is as likely as the others, so that tests meet it.
 */
export const TEARS = ["old", "new", "lost"] as const;
export type Tear = (typeof TEARS)[number];

/** The steps of a write, found on a copy, and how many of them it takes to commit. */
function rehearse(sectors: Sectors, write: (nvs: Nvs) => void): { steps: Step[]; committed: number } {
  const copy = new Sectors(Buffer.from(sectors.bytes));
  const nvs = new Nvs(copy);
  const steps: Step[] = (copy.journal = []);
  let committed: number | undefined;
  nvs.onCommit = () => (committed ??= steps.length);
  write(nvs);
  return { steps, committed: committed ?? steps.length };
}

/**
 * Performs a write up to a random word, which may fall inside a garbage collection or a sector erase.
 * The store must be mounted afresh afterwards.
 */
export function tearWrite(
  sectors: Sectors,
  write: (nvs: Nvs) => void,
  tear: Tear,
  random: () => number,
): void {
  const { steps, committed } = rehearse(sectors, write);
  const [from, to] = tear === "old" ? [0, committed] : [committed, steps.length + 1];
  const whole = Math.floor(from + random() * (to - from));
  // Skipping the commit but not the erasing of the old index leaves neither value.
  const done =
    tear === "lost"
      ? steps.slice(0, committed + 1).filter((_, n) => n !== committed - 1)
      : steps.slice(0, whole);
  for (const step of done) sectors.replay(step);
  const torn = tear === "lost" ? undefined : steps[whole];
  if (torn) sectors.replay(torn, random());
}
