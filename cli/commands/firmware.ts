import { Option, type Command } from "commander";
import { packagePath } from "../../protocol/paths.ts";
import { runFirmware, TARGETS, type Action, type FirmwareOptions } from "../firmware/run.ts";

function targetOption(fallback: string): Option {
  return new Option("--target <chip>", `the chip (default: ${fallback})`).choices(TARGETS);
}

export function define(command: Command): void {
  const port = new Option("--port <port>", "the serial port (default: ESPPORT, or the only one on USB)");
  const add = (action: Action, summary: string): Command =>
    command
      .command(action)
      .description(summary)
      .option("--idf <folder>", "ESP-IDF 5.5 or later (default: IDF_PATH, or the newest in a usual place)")
      .action((options: FirmwareOptions) => {
        process.exitCode = runFirmware(action, packagePath(""), options);
      });
  add("build", "build the image").addOption(targetOption("that of the last build, or esp32"));
  add("flash", "build the image and write it to a board, keeping its scans and settings")
    .addOption(targetOption("the one on the port"))
    .addOption(port);
  add("monitor", "show a board's console; Ctrl+] ends it").addOption(port);
}
