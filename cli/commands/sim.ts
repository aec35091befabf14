import { Option, type Command } from "commander";
import { simulate, type SimOptions } from "../../host-sim/command.ts";
import { CHIP_NAMES } from "../../host-sim/energy/model.ts";
import { ENGINE_NAMES } from "../../host-sim/engines/engine.ts";
import { wholeNumber } from "../numbers.ts";

export function define(command: Command): void {
  const port = wholeNumber(0, 65_535);
  const withCycles = (flags: string, help: string): Option => new Option(flags, help).conflicts("port");
  const withPort = (flags: string, help: string): Option => new Option(flags, help).conflicts("cycles");
  command
    .requiredOption("--world <file>", "what the radio hears and which networks there are")
    .option("--flash <file>", "the device's flash; created if missing, and kept")
    .option("--settings <file>", "JSON as for POST /api/settings, plus wifi_ssid and wifi_password")
    .addOption(new Option("--engine <name>", "what runs the modules").choices(ENGINE_NAMES).default("v8"))
    .addOption(new Option("--chip <name>", "whose currents to model").choices(CHIP_NAMES).default("esp32c3"))
    .option("--seed <n>", "the same seed replays a run", wholeNumber(0), 1)
    .option("--patience <ms>", "real time before a server counts as silent", wholeNumber(1))
    .option("--export <file>", "at the end, write the stored scans")
    .option("--report <file>", "at the end, write flash use, radio time and modelled energy")
    .addOption(withCycles("--cycles <n>", "run this many wakes in virtual time").argParser(wholeNumber(0)))
    .addOption(
      withCycles("--cut-after <k>", "cut power during the kth flash write or erase").argParser(
        wholeNumber(1),
      ),
    )
    .option("--verbose", "print the device's console also with --cycles")
    .addOption(withPort("--port <port>", "power on in web mode at 127.0.0.1:port").argParser(port))
    .addOption(withPort("--dns-port <port>", "UDP port of the device's DNS server").argParser(port))
    .addOption(withPort("--control-port <port>", "port on which POST /boot presses BOOT").argParser(port))
    .addOption(
      withPort("--wake-every <ms>", "real length of a sleep (default: 250)").argParser(wholeNumber(0)),
    )
    .action(async (options: SimOptions) => {
      if (options.cycles === undefined && options.port === undefined) {
        command.error("error: give --cycles <n> to run wakes, or --port <port> for web mode");
      }
      await simulate(options);
    });
}
