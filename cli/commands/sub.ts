import type { Command } from "commander";
import { saveMessages } from "../../companion/core/broker/save-messages.ts";
import { wholeNumber } from "../numbers.ts";

export function define(command: Command): void {
  command
    .usage("[options] URL [USER PASSWORD] [DIR]")
    .argument("<url>", "mqtt[s]://host:port/topic")
    .argument("[more...]", "a user and password, then the folder to save in (default: this one)")
    .option("--follow", "save every further message too, until stopped")
    .option("--wait <seconds>", "how long to wait for a message", wholeNumber(1, 86_400), 10)
    .option("--ca <file>", "the authority that the broker's certificate comes from")
    .action((url: string, more: string[], options: { follow?: true; wait: number; ca?: string }) => {
      if (more.length > 3) command.error("error: too many arguments");
      const [username, password, folder = "."] = more.length === 1 ? [undefined, undefined, ...more] : more;
      return saveMessages({
        url,
        username: username || undefined,
        password: password || undefined,
        folder,
        ca: options.ca,
        follow: options.follow ?? false,
        waitSeconds: options.wait,
        onSaved: (path) => console.log(`Saved ${path}`),
        onWarning: (text) => console.error(`locator: ${text}`),
      });
    });
}
