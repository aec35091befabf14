import { setFlagsFromString } from "node:v8";
import { Option, type Command } from "commander";
import { openCompanion } from "../../companion/core/open.ts";
import { FEATURES } from "../../companion/features/index.ts";
import { startCompanion, type StartOptions } from "../../companion/start.ts";
import { wholeNumber } from "../numbers.ts";
import { storeOptions } from "../store-options.ts";

/** ot-recorder's options, with the variable that each sets. */
const RECORDER_OPTIONS = [
  ["-S, --storage <dir>", "OTR_STORAGEDIR", "as --data"],
  ["--storagedir <dir>", "OTR_STORAGEDIR", "as --data"],
  ["-H, --host <name>", "OTR_HOST", "an outside broker's host"],
  ["-p, --port <port>", "OTR_PORT", "its port"],
  ["-u, --user <name>", "OTR_USER", "the login there; OTR_PASS holds the password"],
  ["-i, --clientid <id>", "OTR_CLIENTID", "the client id there"],
  ["-q, --qos <level>", "OTR_QOS", "the QoS to subscribe at"],
  ["--precision <digits>", "OTR_PRECISION", "the geohash length that addresses are cached by"],
  ["--geokey <key>", "OTR_GEOKEY", "the service that finds addresses"],
  ["--label <text>", "OTR_SERVERLABEL", "the label in live updates"],
  ["--viewsdir <dir>", "OTR_VIEWSDIR", "a folder of views"],
] as const;

type Flag = "allowAnonymous" | "useretained" | "norec" | "norevgeo" | "initialize" | "quiet" | "debug";
interface Options extends StartOptions, Partial<Record<Flag, true>> {
  listen?: string;
  httpHost?: string;
  publicUrl?: string;
}

const port = wholeNumber(0, 65_535);

function startOptions(topics: string[], options: Options, variables: Record<string, string>): StartOptions {
  return {
    ...options,
    data: options.data ?? variables.OTR_STORAGEDIR,
    variables: { ...variables, ...(options.norevgeo && { OTR_GEOKEY: "" }) },
    logLevel: (options.debug && "debug") ?? (options.quiet && "warn"),
    settings: {
      allowAnonymous: options.allowAnonymous,
      http: { host: options.httpHost ?? options.listen, publicUrl: options.publicUrl },
      mqtt: { host: options.listen },
      broker: { useRetained: options.useretained },
      topics: topics.length > 0 ? topics : undefined,
      history: options.norec && false,
    },
  };
}

async function serve(options: StartOptions): Promise<void> {
  // With memory to spare V8 lets garbage grow to several times the live heap, and its nursery to 48 MB.
  setFlagsFromString("--heap-growing-percent=25");
  setFlagsFromString("--semi-space-growth-factor=1");
  // It also collects all garbage three times when work ends, where once will do. The flag is that of Node 20.
  if (process.versions.v8.startsWith("11.")) setFlagsFromString("--memory-reducer-single-gc");
  const starting = startCompanion(options);
  // A second signal finds no listener, and ends the process at once.
  const signalled = new Promise((resolve) => process.once("SIGINT", resolve).once("SIGTERM", resolve));
  const { url, mqttUrl, config, stop } = await starting;
  console.log(
    `Page and API: ${url}\nMQTT: ${mqttUrl}\nData: ${config.data}${config.db ? " and PostgreSQL" : ""}`,
  );
  await signalled;
  await stop();
  // A timer that a user's hook left running must not keep the process alive.
  process.exit();
}

export function define(command: Command): void {
  storeOptions(command)
    .argument("[topics...]", "where OwnTracks apps publish (default: owntracks/#)")
    .option("--http-port <port>", "the page's and the API's port (default: 8083)", port)
    .option("--mqtt-port <port>", "the embedded broker's port (default: 1883)", port)
    .option("--broker <url>", "an outside broker, in place of the embedded one")
    .option("--listen <address>", "where HTTP and MQTT listen (default: 127.0.0.1)")
    .option("--http-host <address>", "where HTTP alone listens")
    .option("--public-url <url>", "the address at which a proxy offers the companion")
    .option("--allow-anonymous", "listen beyond loopback without users: anyone can read and delete")
    .option("--quiet", "log only warnings and errors")
    .option("--debug", "log more")
    .optionsGroup("Options of ot-recorder:")
    .option("-R, --useretained", "record retained OwnTracks messages too")
    .option("--norec", "keep each device's last position, but no history")
    .option("-G, --norevgeo", "look up no addresses")
    .option("--initialize", "create the database and exit");
  const variables: Record<string, string> = {};
  for (const [flags, variable, description] of RECORDER_OPTIONS) {
    command.addOption(new Option(flags, description).argParser((value) => (variables[variable] = value)));
  }
  command.action(async (topics: string[], options: Options) => {
    const start = startOptions(topics, options, variables);
    await (options.initialize ? (await openCompanion(start, FEATURES)).close() : serve(start));
  });
}
