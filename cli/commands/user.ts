import type { Command } from "commander";
import { addUser, listUsers, removeUser, renewKey, setPassword } from "../../companion/core/access/users.ts";
import { normalName } from "../../companion/core/base/names.ts";
import { openCompanion, type OpenOptions } from "../../companion/core/open.ts";
import type { Store } from "../../companion/core/store/store.ts";
import { FEATURES } from "../../companion/features/index.ts";
import { toursOf } from "../../companion/features/recorder/index.ts";
import { askPassword } from "../ask-password.ts";
import { storeOptions } from "../store-options.ts";

/** What works without the user's password. */
async function sharesOf({ db }: Store, name: string): Promise<string[]> {
  const tours = await toursOf(db, name);
  const lines = tours.map(
    ({ uuid, device, from, to }) => `  the tour /view/${uuid} of ${device}, from ${from} to ${to}`,
  );
  const { key } = (await listUsers(db)).find((user) => user.name === name) ?? {};
  return key ? [...lines, '  the key from "locator user key"'] : lines;
}

export function define(command: Command): void {
  /** Prints what `work` returns. The store's options may stand before or after the subcommand. */
  function subcommand(
    usage: string,
    summary: string,
    work: (store: Store, sub: Command) => Promise<string>,
  ): Command {
    const sub = storeOptions(command.command(usage).description(summary));
    return sub.action(async () => {
      const options = sub.optsWithGlobals<OpenOptions>();
      const { store, close } = await openCompanion({ ...options, mustExist: sub.name() !== "add" }, FEATURES);
      console.log(await work(store, sub).finally(close));
    });
  }
  const nameIn = (sub: Command): string => sub.args[0] ?? "";

  storeOptions(command);
  subcommand(
    "add <name>",
    "add a user; the password is asked for, or read from standard input",
    async (store, sub) => {
      return `Added ${await addUser(store, nameIn(sub), await askPassword(), sub.opts().admin === true)}`;
    },
  ).option("--admin", "may see, change and publish everything");
  subcommand("password <name>", "change a password, which ends that user's sessions", async (store, sub) => {
    const revoke = sub.opts().revoke === true;
    const shares = await sharesOf(store, normalName(nameIn(sub)));
    await setPassword(store, nameIn(sub), await askPassword(), revoke);
    const heading = revoke ? "Ended:" : "These work without it, and stay unless you pass --revoke:";
    return ["Changed the password", ...(shares.length > 0 ? [heading, ...shares] : [])].join("\n");
  }).option("--revoke", "also end the user's tours and key");
  subcommand("key <name>", "print a new key for /v1/geolocate and /v2/geosubmit", (store, sub) =>
    renewKey(store, nameIn(sub)),
  );
  subcommand(
    "remove <name>",
    "remove a user and end their tours; their history stays",
    async (store, sub) => {
      await removeUser(store, nameIn(sub));
      const left = await listUsers(store.db);
      return left.length > 0
        ? "Removed"
        : "Removed the last user: after a restart, the companion asks for no login";
    },
  );
  subcommand("list", "list the users", async (store) => {
    const lines = (await listUsers(store.db)).map(({ name, admin }) => (admin ? `${name} (admin)` : name));
    return lines.join("\n") || "There are no users";
  });
}
