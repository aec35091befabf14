import { Argument, Command } from "commander";
import { wholeNumber } from "../cli/numbers.ts";
import { packagePath } from "../protocol/paths.ts";
import { importTime, startUp } from "./recorder/commands.ts";
import { printHeading } from "./recorder/measure.ts";
import { bulk, history, idle, lone, POINTS_A_DAY, type Sizes } from "./recorder/phones.ts";
import { attach, startOurs, startRecorder, type Server } from "./recorder/server.ts";
import { scans } from "./recorder/tracker.ts";

/** One load for any server with the OwnTracks Recorder's API. Every answer's size is checked. */

const PARTS = { idle, start: startUp, lone, bulk, history, scans, import: importTime };

const program = new Command("npm run bench --")
  .description(
    "Measures `locator serve`, or with --url any Recorder-compatible server that has an empty store. " +
      "If LOCATOR_RECORDER names an ot-recorder, that runs beside it, and each gets a Mosquitto.",
  )
  .addArgument(new Argument("[parts...]", "what to measure (default: all)").choices(Object.keys(PARTS)))
  .option("--beside <dir>", "another built checkout, to run beside this one")
  .option("--url <url>", "the server's HTTP address")
  .option("--mqtt <url>", "the broker that it listens to", "mqtt://127.0.0.1:1883")
  .option("--pid <ids...>", "its processes, for CPU time and memory (Linux)")
  .option("--store <dir>", "its Recorder store, to write the long track as files instead of publishing it")
  .option("--db <url>", "without --url: an empty PostgreSQL database for the companion")
  .option("--messages <n>", "messages to time", wholeNumber(1), 100_000)
  .option("--devices <n>", "devices that send them", wholeNumber(1), 1000)
  .option("--points <n>", "length of the long track", wholeNumber(20 * POINTS_A_DAY), 1_000_000)
  .option("--days <n>", "days of a tracker that scans every minute", wholeNumber(1), 14)
  .parse();
const options = program.opts<
  { beside?: string; url?: string; mqtt: string; pid?: string[]; store?: string; db?: string } & Sizes
>();
const recorder = process.env.LOCATOR_RECORDER;

const servers: Server[] = [
  options.url
    ? attach(options.url, options.mqtt, options.pid?.map(Number) ?? [], options.store)
    : await startOurs("this", packagePath(""), { db: options.db, mosquitto: !!recorder }),
];
if (options.beside) servers.push(await startOurs("beside", options.beside, { mosquitto: !!recorder }));
if (recorder) servers.push(await startRecorder(recorder));

printHeading(servers);
for (const [name, part] of Object.entries(PARTS)) {
  if (program.args.length === 0 || program.args.includes(name)) await part(servers, options);
}
for (const server of servers) await server.stop();
