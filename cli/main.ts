import { pathToFileURL } from "node:url";
import { Command } from "commander";
import { messageOf } from "../protocol/input-error.ts";
import { manifest, packagePath } from "../protocol/paths.ts";

/** Each is `cli/commands/<name>.ts`, bundled apart, so that a command loads only what it needs. */
const COMMANDS = {
  demo: "run the companion, a broker and a simulated device on a day out",
  serve: "run the companion: record, locate and serve what devices publish",
  sim: "run one simulated device",
  import: "import scan files, survey files or an OwnTracks Recorder store",
  cat: "print recorded locations, as ocat does",
  sub: "save a retained MQTT message as a scan file",
  user: "manage the companion's users",
  backup: "copy the companion's database, also while it runs",
  firmware: "build, flash or monitor the firmware with ESP-IDF",
};

interface CommandModule {
  define(command: Command): void;
}

const { version } = manifest();
const program = new Command("locator")
  .description("WiFi Locator: find where a thing is without GPS")
  .version(version)
  .enablePositionalOptions()
  .showHelpAfterError("(add --help for usage)");

try {
  const [first, second] = process.argv.slice(2);
  for (const [name, summary] of Object.entries(COMMANDS)) {
    const command = program.command(name).description(summary);
    if (name !== (first === "help" ? second : first)) continue;
    const file = pathToFileURL(packagePath(`dist/${name}.command.js`));
    ((await import(file.href)) as CommandModule).define(command);
  }
  await program.parseAsync();
} catch (error) {
  // Bad input and system errors explain themselves; anything else is a bug and keeps its stack.
  const explained = error instanceof Error && (error.name === "InputError" || "code" in error);
  console.error(explained ? `locator: ${messageOf(error)}` : error);
  process.exit(1);
}
