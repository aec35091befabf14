import { InvalidArgumentError, Option, type Command } from "commander";
import { MAX_PRECISION } from "../../companion/features/addresses/cache.ts";
import { FEATURES } from "../../companion/features/index.ts";
import { cat, CAT_FORMATS, exitCodeOf, type CatOptions } from "../../companion/features/recorder/cat/cat.ts";
import { writePieces, type Pieces } from "../../companion/features/recorder/formats/values.ts";
import { API_VERSION, buildName } from "../../companion/features/recorder/version.ts";
import { messageOf } from "../../protocol/input-error.ts";
import { storeOptions } from "../store-options.ts";

/** As in ocat, the start of a name will do in $OCAT_FORMAT. */
function parseFormat(text: string): string {
  const name = text.toLowerCase();
  const format = CAT_FORMATS.find((known) => known.startsWith(name));
  if (format) return format;
  throw Object.assign(new InvalidArgumentError(`The formats are ${CAT_FORMATS.join(", ")}.`), {
    exitCode: 2,
  });
}

function parsePrecision(text: string): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= MAX_PRECISION) return Number(text);
  throw new InvalidArgumentError(`Give a number from 1 to ${MAX_PRECISION}.`);
}

async function print(pieces: Pieces): Promise<void> {
  // A reader such as `head` may leave early.
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") console.error(`locator: ${error.message}`);
    process.exit(error.code === "EPIPE" ? 0 : 1);
  });
  await writePieces(pieces, process.stdout);
}

export function define(command: Command): void {
  storeOptions(command)
    .argument("[files...]", ".rec files to print instead of a device; - is standard input")
    .addOption(new Option("-S, --storage <dir>", "the same as --data").env("OCAT_STORAGEDIR"))
    .option("-l, --list", "list users, a user's devices, or a device's months")
    .option("-L, --last", "print the last position of each device")
    .addOption(new Option("-u, --user <name>", "the user").env("OCAT_USERNAME"))
    .addOption(new Option("-d, --device <name>", "the device").env("OCAT_DEVICE"))
    .option(
      "-F, --from <time>",
      "YYYY-MM[-DD[THH[:MM[:SS]]]], UTC unless it has an offset (default: 6 hours ago)",
    )
    .option("-T, --to <time>", "likewise (default: now)")
    .option("-N, --limit <n>", "the newest n points, newest first")
    .addOption(
      new Option("-f, --format <format>", CAT_FORMATS.join(", "))
        .env("OCAT_FORMAT")
        .argParser(parseFormat)
        .default("json"),
    )
    .option("--fields <list>", "the fields to print as JSON, CSV or XML, such as tst,lat,lon")
    .option("--precision <n>", "the length of geohashes (default: as configured, or 7)", parsePrecision)
    .option("-G, --norevgeo", "leave out addresses")
    .option("-K, --killdata", "delete a device and all its data")
    .option("--dump [db]", "print the address cache, or keys, friends or topic2tid")
    .option("--load [db]", "add to the address cache from standard input, in the form of --dump")
    .version(`${buildName()}, answering as OwnTracks Recorder ${API_VERSION}`, "-v, --version")
    .action(async (files: string[], options: CatOptions & { storage?: string }) => {
      const warn = (text: string): void => console.error(`locator: ${text}`);
      try {
        const data = options.data ?? (options.storage || undefined);
        await print(cat({ ...options, data, features: FEATURES }, files, warn));
      } catch (error) {
        process.exitCode = exitCodeOf(error);
        if (process.exitCode === undefined) throw error;
        warn(messageOf(error));
      }
    });
}
