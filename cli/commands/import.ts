import type { Command } from "commander";
import { checkedName, claimName } from "../../companion/core/base/names.ts";
import { openCompanion, type OpenOptions } from "../../companion/core/open.ts";
import { saveSpellings } from "../../companion/core/store/spellings.ts";
import { expand, importPath } from "../../companion/features/import/import.ts";
import { CAUSES, Tally } from "../../companion/features/import/tally.ts";
import { FEATURES } from "../../companion/features/index.ts";
import { InputError } from "../../protocol/input-error.ts";
import { storeOptions } from "../store-options.ts";

interface Options extends OpenOptions {
  user?: string;
  device?: string;
  json?: boolean;
}

const MAX_WARNINGS = 20;
/** A terminal's line is rewritten; a log gets a new one, and so gets them less often. */
const PROGRESS_MS = process.stderr.isTTY ? 200 : 2000;
const CLEAR_LINE = process.stderr.isTTY ? "\r\x1b[K" : "";

function progressPrinter(tally: Tally): (path: string, share: number) => void {
  let printedAt = Date.now();
  return (path, share) => {
    if (Date.now() - printedAt < PROGRESS_MS) return;
    printedAt = Date.now();
    const percent = Number.isFinite(share) ? `${Math.floor(100 * share)}%, ` : "";
    process.stderr.write(
      `${CLEAR_LINE}${path}: ${percent}${tally.accepted} accepted${CLEAR_LINE ? "" : "\n"}`,
    );
  };
}

function warningPrinter(): (text: string) => void {
  let count = 0;
  return (text) => {
    if (++count <= MAX_WARNINGS) console.error(CLEAR_LINE + text);
    else if (count === MAX_WARNINGS + 1) console.error(`${CLEAR_LINE}Further warnings are left out.`);
  };
}

function report({ accepted, skipped, causes }: Tally, json = false): void {
  process.stderr.write(CLEAR_LINE);
  console.log(json ? JSON.stringify({ accepted, skipped }) : `${accepted} accepted, ${skipped} skipped`);
  for (const [cause, count] of causes)
    (json ? console.error : console.log)(`  ${count} skipped: ${CAUSES[cause]}`);
}

async function run(given: string[], { user, device, json, ...where }: Options): Promise<void> {
  if (device !== undefined && user === undefined) throw new InputError("--device needs --user");
  const tally = new Tally();
  const paths = given.flatMap(expand);
  const { store, close } = await openCompanion(where, FEATURES);
  try {
    if (user !== undefined) user = checkedName(claimName(user), "user");
    if (device !== undefined) device = checkedName(claimName(device, user), "device");
    await store.write(saveSpellings);
    const options = { user, device, tally, onProgress: progressPrinter(tally), onWarning: warningPrinter() };
    for (const path of paths) {
      await importPath(store, path, options).catch((error: unknown) => {
        // One unreadable file does not keep the others out.
        if (!(error instanceof InputError)) throw error;
        console.error(`${CLEAR_LINE}locator: ${error.message}`);
        process.exitCode = 1;
      });
    }
  } finally {
    await close();
  }
  if (process.exitCode && tally.accepted + tally.skipped === 0) return;
  report(tally, json);
  if (tally.accepted === 0 && !tally.causes.has("known")) {
    const causes = [...tally.causes.keys()].map((cause) => CAUSES[cause]);
    throw new InputError(`nothing was imported: ${causes.join("; ") || "there are no rows"}`);
  }
}

export function define(command: Command): void {
  storeOptions(command)
    .argument(
      "<path...>",
      "scan files, surveys (WiGLE, Kismet, Marauder, Bruce, NeoStumbler) or Recorder stores",
    )
    .option("--user <name>", "whose observations these are (default: every user may draw on them)")
    .option("--device <name>", "keep scans as this device's history (default: they only teach the radio map)")
    .option("--json", "print the counts as JSON")
    .action(run);
}
