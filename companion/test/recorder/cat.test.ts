import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { runLocator, scratchFolder, startLocator } from "../../../test/support/process.ts";
import { openCompanion } from "../../core/open.ts";
import { FEATURES } from "../../features/index.ts";
import { load } from "../../features/recorder/cat/databases.ts";
import { importRecorderStore } from "../../features/recorder/import/store.ts";
import { addMessages, FIXTURES, location, runCat, writeFile } from "./support.ts";

const data = scratchFolder();
const STORE = join(FIXTURES, "store");
writeFile(join(data, "config.yaml"), "friends: {mira-phone: [tomas/pixel]}\nkeys: {tomas-pixel: secret}");
const { store, close } = await openCompanion({ data }, FEATURES);
await importRecorderStore(store, STORE);
const printed = async (...args: string[]) => (await runCat(["--data", data, ...args])).stdout;

test("the OCAT_ variables choose, and options win over them", async () => {
  const env = {
    ...process.env,
    OCAT_STORAGEDIR: data,
    OCAT_USERNAME: "Mira",
    OCAT_DEVICE: "other",
    OCAT_FORMAT: "C",
  };
  const result = await runLocator(
    ["cat", "-d", "phone", "-N", "1", "--fields", "isotst,ghash", "--precision", "3"],
    { env },
  );
  assert.equal(result, { code: 0, stdout: "isotst,ghash\n2024-02-14T18:45:00Z,u2e\n", stderr: "" });
});

test("the command exits with ocat's code and names the fault", async () => {
  const { code, stderr } = await runLocator([
    "cat",
    "-S",
    data,
    "-u",
    "mira",
    "-d",
    "phone",
    "-F",
    "yesterday",
  ]);
  assert.is(code, 254);
  assert.match(stderr, "from is not a time");
});

test("a reader that leaves early is no error", async () => {
  await addMessages(
    store,
    "mira/long",
    Array.from({ length: 2000 }, (_, n) => location(1e9 + n)),
  );
  const running = startLocator(["cat", "-S", data, "-u", "mira", "-d", "long", "-F", "2000-01"]);
  running.child.stdout.once("data", () => running.child.stdout.destroy());
  assert.equal([await running.exited, running.stderr], [0, ""]);
});

test("a .rec file prints as its import does, and needs no database", async () => {
  const range = ["-F", "2024-02", "-T", "2024-03"];
  for (const choice of [
    ["-f", "json"],
    ["-f", "raw"],
    ["-f", "linestring"],
    ["-N", "2"],
  ]) {
    const file = await runCat([
      "--data",
      scratchFolder(),
      ...range,
      ...choice,
      join(STORE, "rec/mira/phone/2024-02.rec"),
    ]);
    assert.match(file.stdout, "48.2083");
    assert.is(file.stdout, await printed("-u", "mira", "-d", "phone", ...range, ...choice));
  }
});

test("mistakes name their cause", async () => {
  for (const [args, exitCode, cause] of [
    [["--data", STORE, "--list"], 1, "bring it in with `locator import`"],
    [["--data", scratchFolder(), "--list"], 1, "there is no database"],
    [["--data", data, join(FIXTURES, "setup.json")], 1, "is not a Recorder's .rec file: line 1"],
    [["--data", data, "-u", "mira", "some.rec"], 255, "not both"],
    [["--data", data, "-d", "phone"], 254, "--device needs --user"],
    [["--data", data, "-K", "-u", "mira"], 254, "--killdata needs"],
    [["--data", data, "--last", "-f", "gpx"], 1, "json, csv or xml"],
    [["--data", data, "--load=keys"], 1, 'the setting "keys"'],
  ]) {
    const result = await runCat(args);
    assert.equal([result.exitCode, result.stdout], [exitCode, ""], cause);
    assert.match(result.stderr, cause);
  }
});

test("ocat's dump loads, shows as addresses, and dumps again", async () => {
  const entry = 'u2edk85 {"cc":"AT","addr":"Stephansplatz, Wien","tst":1}\n';
  const input = (text: string) => [Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le")];
  await load(store, true, input(`friends \n${entry}u33 {}\nu33 DELETE\n`));
  const failure = await load(store, true, input("u2edk85 DELETE\nu34 {broken\n")).catch((error) => error);
  assert.match(failure.message, "line 2");
  assert.is(await printed("--dump"), entry);
  const last = ["--last", "-u", "mira", "-d", "phone", "-f", "csv", "--fields", "tst,addr"];
  assert.is(await printed(...last), 'tst,"addr"\n1707936300,"Stephansplatz, Wien"\n');
  assert.is(await printed(...last, "-G"), 'tst,"addr"\n1707936300,\n');
  assert.is(await printed("--dump=friends"), 'mira-phone ["tomas/pixel"]\n');
});

test("--killdata deletes one device", async () => {
  assert.equal(JSON.parse(await printed("-K", "-u", "tomas", "-d", "pixel")).killed, [
    "2024-01.rec",
    "2024-02.rec",
  ]);
  assert.is(await printed("--list", "-f", "raw"), "mira\n");
});

test.after(close);
test.run();
