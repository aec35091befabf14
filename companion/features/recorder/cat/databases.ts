import { buffer } from "node:stream/consumers";
import { InputError } from "../../../../protocol/input-error.ts";
import { decodeText } from "../../../../protocol/text.ts";
import { isObject } from "../../../core/base/message.ts";
import type { OpenCompanion } from "../../../core/open.ts";
import { chunks, type Store } from "../../../core/store/store.ts";
import { saveAddress, type CacheEntry } from "../../addresses/index.ts";

// `--dump` and `--load`: lines of a key, a space and a value.

/** The Recorder's named databases, which are settings here. */
const SETTINGS = new Map<string, "keys" | "friends" | "tids">([
  ["keys", "keys"],
  ["friends", "friends"],
  ["topic2tid", "tids"],
]);
/** ocat lists the names of its other databases among the addresses. */
const DATABASE_NAME = /^(keys|friends|topic2tid|luadb|wp)( |$)/;

function settingFor(name: string): "keys" | "friends" | "tids" {
  const setting = SETTINGS.get(name);
  if (!setting)
    throw new InputError(`there is no database "${name}"; there are ${[...SETTINGS.keys()].join(", ")}`);
  return setting;
}

export async function* dump({ store, config }: OpenCompanion, name: string | true): AsyncGenerator<string> {
  if (name !== true) {
    for (const [key, value] of Object.entries(config[settingFor(name)])) {
      yield `${key} ${typeof value === "string" ? value : JSON.stringify(value)}\n`;
    }
    return;
  }
  const entries = store.db.selectFrom("addresses").selectAll().orderBy("ghash").limit(1000);
  for (let after: string | undefined = ""; after !== undefined;) {
    const page: { ghash: string; entry: string }[] = await entries.where("ghash", ">", after).execute();
    yield page.map(({ ghash, entry }) => `${ghash} ${entry}\n`).join("");
    after = page.at(-1)?.ghash;
  }
}

function parseEntry(line: string, number: number): [string, CacheEntry | undefined] {
  const [, ghash, value = ""] = /^([\db-hjkmnp-z]{1,12})\s+(.*)$/s.exec(line) ?? [];
  if (ghash && value === "DELETE") return [ghash, undefined];
  try {
    const entry: unknown = JSON.parse(value);
    if (ghash && isObject(entry)) return [ghash, entry];
  } catch {
    // Reported below, with the line's number.
  }
  throw new InputError(
    `line ${number}: expected a geohash and then a JSON object or DELETE; nothing was loaded`,
  );
}

export async function load(
  store: Store,
  name: string | true,
  input: AsyncIterable<Uint8Array>,
): Promise<void> {
  if (name !== true)
    throw new InputError(`${name} is the setting "${settingFor(name)}" in the configuration file`);
  const lines = decodeText(await buffer(input))
    .split(/\r\n?|\n/)
    .map((line) => line.trim());
  const entries = lines.flatMap((line, index) =>
    line === "" || DATABASE_NAME.test(line) ? [] : [parseEntry(line, index + 1)],
  );
  for (const chunk of chunks(entries, 1000)) {
    await store.write(async (tx) => {
      for (const [ghash, entry] of chunk) await saveAddress(tx, ghash, entry);
    });
  }
}
