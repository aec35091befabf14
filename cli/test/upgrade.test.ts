import { mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import Database from "better-sqlite3";
import pg from "pg";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { lockFolder } from "../../companion/core/store/sqlite.ts";
import { point } from "../../companion/test/samples.ts";
import { basic, startTestCompanion } from "../../companion/test/support.ts";
import { packagePath } from "../../protocol/paths.ts";
import { hasPostgres, startPostgres } from "../../test/support/postgres.ts";
import { runLocator, scratchFolder, start, until } from "../../test/support/process.ts";

// A household's database of version 1: users, trackers, phones, pins, zones, a radio map, deletions and absurd values.

const fixture = (name) =>
  gunzipSync(readFileSync(new URL(`fixtures/household-1.${name}.gz`, import.meta.url)));
const { zones, answers } = JSON.parse(fixture("json"));
const headers = basic("mira", "fixture-only");

/** Dies in the last migration, when every table has been rebuilt and nothing is committed. */
const DIES_HALFWAY = `
  const { openCompanion } = await import("./companion/core/open.ts");
  const { FEATURES } = await import("./companion/features/index.ts");
  const die = { name: "die", migrations: [() => process.kill(process.pid, "SIGKILL")] };
  await openCompanion(JSON.parse(process.argv[1]), [...FEATURES, die]);`;

function upgradeTests(title, startServer) {
  const test = suite(`Upgrading ${title}`);
  let server;
  test.before(async () => void (server = await startServer?.()));
  test.after(() => server?.stop());

  async function household(changes = "") {
    const [data, db] = [scratchFolder(), await server?.createDatabase()];
    mkdirSync(join(data, "zones"));
    writeFileSync(join(data, "zones/mira.json"), zones);
    if (db) {
      const client = new pg.Client(db);
      await client.connect();
      await client
        .query(`${fixture("sql")}; set search_path = public; ${changes}`)
        .finally(() => client.end());
    } else {
      writeFileSync(join(data, "locator.db"), fixture("db"));
      new Database(join(data, "locator.db")).exec(changes).close();
    }
    return { data, db, logLevel: "silent" };
  }

  async function serving(where, check) {
    const companion = await startTestCompanion(where);
    await check((path, init) => companion.json(path, { headers, ...init }), companion).finally(
      companion.stop,
    );
  }

  test("it survives a kill halfway, shows its progress, and then gives the answers that its release gave", async () => {
    const where = await household();
    const args = ["--import", "tsx", "--input-type=module", "-e", DIES_HALFWAY, JSON.stringify(where)];
    const killed = start(process.execPath, args, { cwd: packagePath("") });
    assert.is(await killed.exited, null, killed.stderr);
    const { stderr } = await runLocator([
      "serve",
      "--initialize",
      "--data",
      where.data,
      ...(where.db ? ["--db", where.db] : []),
    ]);
    for (const table of ["records", "scans", "stays"])
      assert.match(stderr, `upgrading the database: ${table}, 0%`);
    if (!where.db) assert.ok(statSync(join(where.data, "locator.db")).size < 0.7 * fixture("db").length);
    await serving(where, async (json) => {
      for (const [path, released] of Object.entries(answers)) assert.equal(await json(path), released, path);
      assert.is((await json("/api/0/rejects"))[0].topic, "owntracks/mira/phone");
    });
  });

  test("it goes on: no id is used again, no scan doubles, and a device takes all its rows along", async () => {
    await serving(await household(), async (json, { connect, store }) => {
      const client = await connect({ username: "mira", password: "fixture-only" });
      const send = (topic, message) => client.publishAsync(topic, JSON.stringify(message), { qos: 1 });
      const rows = (table) => store.db.selectFrom(table).selectAll().execute();
      const newestId = async () => Math.max(...(await rows("records")).map(({ id }) => id));
      const before = await newestId();
      await send("owntracks/mira/phone", point(5));
      assert.ok((await newestId()) > before + 1, "the release had deleted its newest record");

      const scans = answers["/api/0/scans?user=mira&device=bike"];
      const next = { ...scans.at(-1), id: 9000, timestamp: scans.at(-1).timestamp + 60 };
      await send("locator/mira/bike/all", [...scans, next]);
      assert.equal(await json("/api/0/scans?user=mira&device=bike"), [...scans, next]);
      await until(
        "its position",
        async () => (await json("/api/0/last?user=mira&device=bike"))[0].tst === next.timestamp,
      );

      for (const { user, device } of await rows("devices"))
        await json(`/api/0/devices?user=${user}&device=${device}`, { method: "DELETE" });
      for (const table of ["scans", "access_points", "stays", "placements", "wanted"])
        assert.equal(await rows(table), [], table);
    });
  });

  test("a row that cannot be read costs only itself", async () => {
    const where = await household(`
      update scans set scan = '{"aps":' where id = 3; update stays set aps = '7', print = '{"x":1e99}' where id = 1`);
    await serving(where, async (json) => {
      const path = "/api/0/scans?user=mira&device=bike";
      assert.equal(
        await json(path),
        answers[path].with(2, { id: 2, timestamp: 0, time_valid: false, aps: [] }),
      );
      assert.is(atob((await json("/api/0/rejects"))[0].payloadBase64), '{"aps":');
      assert.ok((await json("/api/0/stays?user=mira&device=bike"))[0].position);
    });
  });

  if (!startServer) {
    test("a command does not upgrade it under a companion that is serving it", async () => {
      const { data } = await household();
      const unlock = lockFolder(data);
      const { code, stderr } = await runLocator(["cat", "--last", "--data", data]).finally(unlock);
      assert.equal([code, /stop the companion that is serving/.test(stderr)], [1, true], stderr);
      assert.ok(readFileSync(join(data, "locator.db")).equals(fixture("db")));
    });
  }
  test.run();
}

upgradeTests("SQLite", undefined);
if (hasPostgres()) upgradeTests("PostgreSQL", startPostgres);
