import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { hasPostgres, startPostgres } from "../../../test/support/postgres.ts";
import { addRecords, recordsAfter } from "../../core/store/records.ts";
import { watchEvents } from "../../features/hooks/events.ts";
import { until } from "../../../test/support/process.ts";
import { point } from "../samples.ts";
import { startTestCompanion } from "../support.ts";

const SECRET = "hunter-42";
const kept = { mode: 0, tid: "mp", _type: "configuration" };
const configuration = {
  ...kept,
  password: SECRET,
  encryptionKey: SECRET,
  url: `http://mira:${SECRET}@localhost/pub`,
};
const dump = { _type: "dump", configuration };
const command = { _type: "cmd", action: "setConfiguration" };
const broken = JSON.stringify(dump).replace(`"${SECRET}"`, SECRET);

function settingsTests(title, startServer) {
  const test = suite(`A phone's settings in ${title}`);
  let server, companion;
  test.before(async () => void (server = await startServer?.()));
  test.after.each(() => companion.stop());
  test.after(() => server?.stop());

  const rows = (table) => companion.store.db.selectFrom(table).selectAll().execute();
  const filesWithSecret = ({ data } = companion) =>
    readdirSync(data).filter(
      (name) => name.startsWith("locator.db") && readFileSync(join(data, name)).includes(SECRET),
    );

  async function assertClean(history) {
    assert.equal(
      (await recordsAfter(companion.store.db, 0, 100)).map(({ message }) => message),
      history,
    );
    assert.equal(JSON.parse((await rows("devices"))[0].configuration), kept);
    assert.equal(filesWithSecret(), []);
  }

  test("only the configuration is kept, without its secrets, and hooks get none of it", async () => {
    companion = await startTestCompanion({ db: await server?.createDatabase() });
    const hooked = [];
    watchEvents(companion, (event) => hooked.push(event));
    for (const payload of [configuration, dump, broken])
      await companion.send("owntracks/mira/phone/dump", payload);
    await companion.send("owntracks/mira/phone/cmd", { ...command, configuration });
    await assertClean([command]);
    const [{ cause, payload }] = await rows("rejects");
    assert.equal([cause, payload.length], ["not valid JSON", 0]);
    await until("the hooks", () => hooked.length === 3);
    assert.equal(
      hooked.map(({ type }) => type),
      ["configuration", "configuration", "cmd"],
    );
    assert.not.match(JSON.stringify(hooked), SECRET);
  });

  test("an upgrade takes them out of the history, the rejects and the file", async () => {
    const db = await server?.createDatabase();
    companion = await startTestCompanion({ db });
    const older = { ...dump, configuration: { ...configuration, mode: 3 } };
    await companion.store.write(async (tx) => {
      const messages = [older, point(1), dump, { ...command, configuration }];
      await addRecords(
        tx,
        messages.map((message) => ({ user: "mira", device: "phone", message })),
      );
      const reject = (text) => ({ received_at: 1, topic: "t", cause: "c", payload: Buffer.from(text) });
      await tx.db.insertInto("rejects").values([broken, "{"].map(reject)).execute();
      await tx.db.updateTable("migrations").set({ version: 5 }).where("feature", "=", "core").execute();
    });
    await companion.stop();
    assert.equal(filesWithSecret(), db ? [] : ["locator.db"]);
    companion = await startTestCompanion({ db, data: companion.data });
    await assertClean([point(1), command]);
    assert.equal(
      (await rows("rejects")).map(({ payload }) => String(payload)),
      ["{"],
    );
  });
  test.run();
}

settingsTests("SQLite", undefined);
if (hasPostgres()) settingsTests("PostgreSQL", startPostgres);
