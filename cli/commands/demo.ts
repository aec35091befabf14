import type { Command } from "commander";
import { runDemo } from "../demo/demo.ts";
import { wholeNumber } from "../numbers.ts";

export function define(command: Command): void {
  const port = wholeNumber(0, 65_535);
  command
    .option("--http-port <port>", "port of the map; another is taken if it is busy", port, 8083)
    .option("--mqtt-port <port>", "port of the broker; another is taken if it is busy", port, 1883)
    .option("--seed <n>", "makes another town", wholeNumber(0), 1)
    .option("--no-open", "do not open the browser")
    .action(runDemo);
}
