/**
 * npx tsx bench/locating.ts [cross-validate] [accuracy] [scale]
 * The first two need LOCATOR_DATASETS; the last two run the built `locator` command.
 */
import { accuracy, crossValidate } from "./locating/accuracy.ts";
import { scale } from "./locating/scale.ts";

const PARTS: Record<string, () => Promise<void>> = { "cross-validate": crossValidate, accuracy, scale };

const chosen = process.argv.slice(2);
for (const name of chosen.length > 0 ? chosen : Object.keys(PARTS)) {
  const part = PARTS[name];
  if (!part) throw new Error(`There is no part ${name}; choose from ${Object.keys(PARTS).join(", ")}.`);
  await part();
}
