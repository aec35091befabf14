import { deepStrictEqual } from "node:assert";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { suite, test } from "uvu";
import * as assert from "uvu/assert";
import { packagePath } from "../../../protocol/paths.ts";
import { hasPostgres, startPostgres } from "../../../test/support/postgres.ts";
import { until } from "../../../test/support/process.ts";
import { decrypt } from "../../core/ingest/encryption.ts";
import { importRecorderStore } from "../../features/recorder/import/store.ts";
import { startTestCompanion } from "../support.ts";
import { differenceIn, DIFFERENCES } from "./differences.ts";
import { addSetupFiles, copyOfStore, fixture, FIXTURES, openLive, runCat } from "./support.ts";

const setup = fixture("setup.json");
const postgres = hasPostgres() ? await startPostgres() : undefined;

const sorted = (list) =>
  list.toSorted((a, b) => (JSON.stringify(a.topic ?? a) < JSON.stringify(b.topic ?? b) ? -1 : 1));

/** Parsed where it is JSON, without the order of directories, and with the same stand-ins for what is random. */
function comparable(name: string, text: string) {
  const steady = text
    .replace(/"(OTR_HTTPPREFIX|http:\/\/127.0.0.1:\d+)\/view/g, '"URL/view')
    .replace(/[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}/g, "UUID")
    .replace(/"git":"[^"]+"/, '"git":"BUILD"')
    .replace(/^\d{10} /, "NOW ");
  if (name === "last-csv") return { heading: steady.split("\n")[0], lines: sorted(steady.split("\n")) };
  if (!/^[[{].*\n?$/.test(steady)) return steady;
  const value = JSON.parse(steady);
  if (name.startsWith("last")) return sorted(value);
  if (name.startsWith("list") && value.results) value.results = sorted(value.results);
  value.killed &&= sorted(value.killed);
  return value;
}

async function replayLive(companion, { headers, body, publish, response }) {
  const [live, witness] = [await openLive(companion.url, headers), await openLive(companion.url)];
  if (publish) {
    await companion.send(publish.topic, publish.payload);
    await until("the push", () => witness.frames.length > 0);
  }
  const frames = await live.ask(body || "done");
  deepStrictEqual(
    sorted(frames),
    sorted(response.filter((frame) => frame !== body).map((frame) => JSON.parse(frame))),
  );
  for (const { socket } of [live, witness]) socket.close();
}

async function replayHttp(companion, recorded) {
  const difference = differenceIn("http", recorded.name);
  if (recorded.method === "WS") return replayLive(companion, { ...recorded, ...difference });
  const { name, method, path, headers, body } = recorded;
  const response = await companion.get(path, { method, headers, body });
  const bytes = Buffer.from(await response.arrayBuffer());
  const expected = {
    ...recorded,
    ...(typeof difference === "function" ? difference(String(bytes)) : difference),
  };
  assert.is(response.status, expected.status, String(bytes));
  if (expected.contentType) assert.is(response.headers.get("content-type"), expected.contentType);
  assert.is(response.headers.get("access-control-allow-origin"), null);
  if (expected.response === null) {
    assert.equal(
      [bytes.toString("latin1", 1, 4), bytes.readUInt32BE(16), bytes.readUInt32BE(20)],
      ["PNG", 40, 40],
    );
  } else if (expected.responseDecrypted) {
    const clear = decrypt(JSON.parse(String(bytes)).data, setup.keys["tomas-pixel"]);
    deepStrictEqual(JSON.parse(String(clear)), JSON.parse(expected.responseDecrypted));
  } else {
    deepStrictEqual(
      comparable(name, bytes.toString(expected.responseEncoding)),
      comparable(name, expected.response),
    );
  }
  // The same request as a POST must get the Recorder's answer.
  if (expected.status === 405) await replayHttp(companion, { ...recorded, name: "kill", method: "POST" });
}

const FILLERS = {
  async published(companion) {
    addSetupFiles(companion.data);
    for (const line of readFileSync(join(FIXTURES, "messages.jsonl"), "utf8").trim().split("\n")) {
      const { topic, payload } = JSON.parse(line);
      await companion.send(topic, payload);
    }
  },
  async "imported twice"(companion) {
    const folder = copyOfStore();
    assert.equal(await importRecorderStore(companion.store, folder), { accepted: 21, skipped: 0 });
    assert.equal(await importRecorderStore(companion.store, folder), { accepted: 0, skipped: 21 });
    // `monitor` speaks of the last message that this server received.
    await companion.send("owntracks/ping/ping", { _type: "location", lat: 0, lon: 0, tst: 1 });
  },
};

for (const dialect of postgres ? ["SQLite", "PostgreSQL"] : ["SQLite"]) {
  for (const [how, fillStore] of Object.entries(FILLERS)) {
    const replay = suite(`The Recorder's answers on ${dialect}, ${how}`);
    let companion, db;
    replay.before(async () => {
      db = dialect === "PostgreSQL" ? await postgres.createDatabase() : undefined;
      companion = await startTestCompanion({ db, config: join(FIXTURES, "setup.json") });
      await fillStore(companion);
    });
    replay.after(() => companion.stop());
    for (const recorded of fixture("ocat.json")) {
      replay(`ocat ${recorded.name}`, async () => {
        const { name, args, stdout, exitCode } = { ...recorded, ...differenceIn("ocat", recorded.name) };
        const printed = await runCat(["--data", companion.data, ...(db ? ["--db", db] : []), ...args]);
        assert.is(printed.exitCode, exitCode, printed.stderr);
        deepStrictEqual(comparable(name, printed.stdout), comparable(name, stdout));
      });
    }
    for (const recorded of fixture("http.json")) replay(recorded.name, () => replayHttp(companion, recorded));
    replay.run();
  }
}

test("every difference is of a recorded case, and is listed in the docs", () => {
  const docs = readFileSync(packagePath("docs/recorder.md"), "utf8");
  for (const [heading, cases] of Object.entries(DIFFERENCES)) {
    assert.ok(docs.includes(`| ${heading} `), heading);
    for (const kind of ["http", "ocat"]) {
      const names = fixture(`${kind}.json`).map(({ name }) => name);
      for (const name of Object.keys(cases[kind] ?? {})) assert.ok(names.includes(name), name);
    }
  }
});

test.after(() => postgres?.stop());
test.run();
