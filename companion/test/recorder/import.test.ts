import { appendFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { scratchFolder } from "../../../test/support/process.ts";
import { openCompanion } from "../../core/open.ts";
import { FEATURES } from "../../features/index.ts";
import { importRecorderStore, isRecorderStore } from "../../features/recorder/import/store.ts";
import { addMessages, copyOfStore, FIXTURES, location, runCat, writeFile } from "./support.ts";

const DAY = Date.UTC(2024, 0, 10) / 1000;
const JANUARY = "rec/mira/phone/2024-01.rec";
const line = (message: object, time = message.tst) =>
  `${new Date(time * 1000).toISOString().replace(".000", "")}\t${"*".padEnd(18)}\t${JSON.stringify(message)}\n`;

function storeOf(files: Record<string, string | Buffer>) {
  const folder = scratchFolder();
  for (const [path, content] of Object.entries(files)) writeFile(join(folder, path), content);
  return folder;
}

let companion, warnings;
const bringIn = (folder: string, options = {}) =>
  importRecorderStore(companion.store, folder, { onWarning: (text) => warnings.push(text), ...options });
const printed = async (...args: string[]) =>
  (await runCat(["--data", companion.config.data, "-u", "mira", "-d", "phone", "-F", "2020-01", ...args]))
    .stdout;

test.before.each(async () => {
  [companion, warnings] = [await openCompanion({ data: scratchFolder() }, FEATURES), []];
});
test.after.each(() => companion.close());

test("a store is known by its folders", () => {
  assert.equal([join(FIXTURES, "store"), FIXTURES, join(FIXTURES, "setup.json")].map(isRecorderStore), [
    true,
    false,
    false,
  ]);
});

test("an import that was cut off goes on, and one of a grown store adds only the new lines", async () => {
  const folder = storeOf({
    [JANUARY]: Array.from({ length: 4000 }, (_, n) => line(location(DAY + (n >> 1)))).join(""),
  });
  const cutOff = () => {
    throw new Error("cut");
  };
  assert.is(await bringIn(folder, { onProgress: cutOff }).catch(({ message }) => message), "cut");
  const progress = [];
  const resumed = await bringIn(folder, { onProgress: (step) => progress.push(step) });
  assert.ok(resumed.accepted > 0 && resumed.skipped > 0);
  assert.ok(progress[0].doneBytes < progress[0].totalBytes);
  assert.is(progress.at(-1).doneBytes, progress[0].totalBytes);
  appendFileSync(join(folder, JANUARY), line(location(DAY)) + line(location(DAY + 9999)));
  assert.equal(await bringIn(folder), { accepted: 2, skipped: 4000 });
  assert.is(
    await printed("-f", "raw").then((raw) => raw.replaceAll(',"tzname":"Europe/Vienna"', "")),
    readFileSync(join(folder, JANUARY), "utf8"),
  );
});

test("what the companion heard alongside the Recorder is not doubled, and its newer position stays", async () => {
  await addMessages(companion.store, "mira/phone", [location(DAY), location(DAY + 9e6)]);
  const folder = storeOf({
    [JANUARY]: line({ tzname: "Europe/Bratislava", tst: DAY, ...location(DAY) }),
    "last/mira/phone/mira-phone.json": JSON.stringify(location(DAY)),
  });
  assert.equal(await bringIn(folder), { accepted: 0, skipped: 1 });
  assert.is(await printed("--last", "--fields", "tst"), `[{"tst":${DAY + 9e6}}]\n`);
});

test("an old Recorder's arrival times and a zone other than ours are kept", async () => {
  const old = line(location(DAY - 20 * 86_400, { tzname: "Europe/Bratislava" }), DAY);
  const folder = storeOf({ [JANUARY]: old });
  assert.equal(
    [await bringIn(folder), await bringIn(folder)],
    [
      { accepted: 1, skipped: 0 },
      { accepted: 0, skipped: 1 },
    ],
  );
  assert.is(await printed("-f", "raw"), old);
  assert.is(
    await printed("-f", "csv", "--fields", "isorcv,isotst"),
    "isorcv,isotst\n2024-01-10T00:00:00Z,2023-12-21T00:00:00Z\n",
  );
});

test("a damaged line or file is named and costs only itself", async () => {
  const lines = [
    line(location(DAY)),
    "rubbish\n",
    line(location(DAY, { lat: 999 })),
    `\0\0\0${line(location(DAY + 1))}`,
  ];
  const folder = storeOf({
    [JANUARY]: `${lines.join("")}${"x".repeat(3 << 20)}\n${line(location(DAY + 2)).slice(0, 60)}`,
    "rec/mira/phone/2023-12.rec.gz": "",
    "last/mira/phone/mira-phone.json": "",
    "last/mira/phone/extra.json": "{}",
    "cards/mira/mira.json": "[]",
    "ghash/data.mdb": "",
  });
  assert.equal(await bringIn(folder), { accepted: 2, skipped: 4 });
  const causes = [
    /rec\.gz was left out/,
    /extra\.json .* recorder\.extra/,
    /mira-phone\.json was left out: it is empty/,
    /line 2: it does not start with a time/,
    /line 3: lat must be/,
    /line 5: it is over 2 MiB/,
    /line 6: not valid JSON/,
    /mira\.json was left out: it is not a JSON object/,
    /ocat --dump \| locator cat --load/,
  ];
  assert.is(warnings.length, causes.length, warnings.join("\n"));
  causes.forEach((cause, index) => assert.match(warnings[index], cause));
});

test("files that an editor saved again read as the original", async () => {
  const text = readFileSync(join(FIXTURES, "store", JANUARY), "utf8");
  await bringIn(storeOf({ [JANUARY]: text }));
  for (const variant of [
    `\uFEFF${text.replaceAll("\n", "\r\n")}`,
    text.replaceAll("\n", "\r").trimEnd(),
    text.replaceAll("\t", "  ").replaceAll("\n", "\n\n"),
    Buffer.from(`\uFEFF${text}`, "utf16le"),
    Buffer.from(text, "utf16le").swap16(),
  ]) {
    assert.equal(
      [await bringIn(storeOf({ [JANUARY]: variant })), warnings],
      [{ accepted: 0, skipped: 7 }, []],
    );
  }
});

test("cards, waypoints, configurations and tours come along", async () => {
  const folder = copyOfStore();
  writeFile(join(folder, "cards/mira/mira.json"), '{"_type":"card","name":"Any device"}');
  writeFile(join(folder, "config/mira/phone/mira-phone.otrc"), '{"_type":"configuration"}');
  writeFile(
    join(folder, "tours/some-id.json"),
    '{"user":"mira","device":"phone","from":"2024-01","to":"2024-02"}',
  );
  await bringIn(folder);
  const { db } = companion.store;
  const [phone, tablet] = await db
    .selectFrom("devices")
    .selectAll()
    .where("user", "=", "mira")
    .orderBy("device")
    .execute();
  assert.equal(
    [phone, tablet].map(({ card }) => JSON.parse(card).name),
    ["Mira Åkesson", "Any device"],
  );
  assert.equal(
    JSON.parse(phone.waypoints).waypoints.map(({ desc }) => desc),
    ["Zuhause", "Büro"],
  );
  assert.is(phone.configuration, '{"_type":"configuration"}');
  assert.equal(await db.selectFrom("tours").select(["uuid", "device_id"]).execute(), [
    { uuid: "some-id", device_id: phone.id },
  ]);
  assert.equal(warnings, []);
});

test("a history in Windows-1252 is read, with a warning", async () => {
  await bringIn(storeOf({ [JANUARY]: Buffer.from(line(location(DAY, { poi: "Café \x80" })), "latin1") }));
  assert.is(JSON.parse(await printed()).locations[0].poi, "Café €");
  assert.match(warnings.join("\n"), /^.*2024-01.rec is not UTF-8, and is read as Windows-1252.*$/);
});

test.run();
