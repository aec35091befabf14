import type { Command } from "commander";

/** The options that every command which opens the companion's store takes. */
export function storeOptions(command: Command): Command {
  return command
    .option("--data <dir>", "the companion's folder (default: ~/.local/share/wifi-locator)")
    .option("--config <file>", "settings as YAML, JSON or OTR_* lines (default: config.yaml in that folder)")
    .option("--db <url>", "a PostgreSQL database, in place of SQLite in that folder");
}
