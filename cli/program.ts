import { Command } from "commander";
import { messageOf } from "../protocol/input-error.ts";
import { manifest } from "../protocol/paths.ts";

type Load = () => Promise<{ define(command: Command): void }>;

/** Only the one that is named is loaded. */
const COMMANDS: Record<string, [summary: string, load: Load]> = {
  demo: [
    "run the companion, a broker and a simulated device on a day out",
    () => import("./commands/demo.ts"),
  ],
  serve: [
    "run the companion: record, locate and serve what devices publish",
    () => import("./commands/serve.ts"),
  ],
  sim: ["run one simulated device", () => import("./commands/sim.ts")],
  import: [
    "import scan files, survey files or an OwnTracks Recorder store",
    () => import("./commands/import.ts"),
  ],
  cat: ["print recorded locations, as ocat does", () => import("./commands/cat.ts")],
  sub: ["save a retained MQTT message as a scan file", () => import("./commands/sub.ts")],
  user: ["manage the companion's users", () => import("./commands/user.ts")],
  backup: ["copy the companion's database, also while it runs", () => import("./commands/backup.ts")],
  firmware: ["build, flash or monitor the firmware with ESP-IDF", () => import("./commands/firmware.ts")],
};

/** For the build, which saves what V8 has compiled by then. These are the commands whose start matters most. */
export async function warmUp(): Promise<void> {
  for (const name of ["cat", "serve"]) await COMMANDS[name]![1]();
}

export async function run(): Promise<void> {
  const { version } = manifest();
  const program = new Command("locator")
    .description("WiFi Locator: find where a thing is without GPS")
    .version(version)
    .enablePositionalOptions()
    .showHelpAfterError("(add --help for usage)");

  try {
    const [first, second] = process.argv.slice(2);
    for (const [name, [summary, load]] of Object.entries(COMMANDS)) {
      const command = program.command(name).description(summary);
      if (name === (first === "help" ? second : first)) (await load()).define(command);
    }
    await program.parseAsync();
  } catch (error) {
    // Bad input and system errors explain themselves; anything else is a bug and keeps its stack.
    const explained = error instanceof Error && (error.name === "InputError" || "code" in error);
    console.error(explained ? `locator: ${messageOf(error)}` : error);
    process.exit(1);
  }
}
