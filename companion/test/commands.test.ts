import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { hasPostgres, startPostgres } from "../../test/support/postgres.ts";
import { freePort, runLocator, scratchFolder, startLocator, until } from "../../test/support/process.ts";
import { hasTool } from "../../test/support/tools.ts";
import { saveMessages } from "../core/broker/save-messages.ts";
import { backUp } from "../features/upkeep/backup.ts";
import { batch, point, refusal, scan, START } from "./samples.ts";
import { serve, stopServed } from "./served.ts";
import { basic, startTestCompanion, type TestCompanion } from "./support.ts";

const PASSWORD = "admin-password";
const SCANS = "/api/0/scans?user=mira&device=bike";
const admin = { headers: basic("admin", PASSWORD) };
const contents = (folder) =>
  readdirSync(folder)
    .sort()
    .map((file) => JSON.parse(readFileSync(join(folder, file), "utf8")));
let companion: TestCompanion;

test.before(async () => {
  companion = await startTestCompanion({ features: [], logLevel: "silent", users: { admin: PASSWORD } });
  await companion.send("locator/mira/bike/last", scan(1), { retain: true });
});
test.after(() => companion.stop());

test("locator serve takes ot-recorder's options, serves the page, and stops cleanly", async () => {
  const server = await serve(scratchFolder(), ["--norec", "-G", "--quiet", "--label", "Home", "owntracks/#"]);
  await server.json("/pub?u=kim&d=van", { method: "POST", body: JSON.stringify(point(START)) });
  assert.is((await server.json("/api/0/last"))[0].tst, START);
  assert.equal((await server.json("/api/0/locations?user=kim&device=van&from=2025-01&to=2027-01")).data, []);
  assert.match(await (await fetch(server.url)).text(), /^<!doctype html>/i);
  assert.equal([await server.stop("SIGINT"), server.stderr], [0, ""]);
});

test("locator user adds a user, with a hashed password, to a running companion", async () => {
  const adding = startLocator(["user", "add", "Mira", "--data", companion.data]);
  adding.child.stdin.end("\ufeffmira-password\r\n");
  assert.equal([await adding.exited, adding.stdout], [0, "Added mira\n"]);
  await companion.access.refresh();
  assert.equal(await companion.json(SCANS, { headers: basic("mira", "mira-password") }), [scan(1)]);
  assert.not.match(
    JSON.stringify(await companion.store.db.selectFrom("users").selectAll().execute()),
    "-password",
  );
  assert.is((await runLocator(["user", "--data", companion.data, "list"])).stdout, "admin (admin)\nmira\n");
});

test("locator backup copies a running companion into a folder that can be served", async () => {
  const folder = join(scratchFolder(), "copy");
  writeFileSync(join(companion.data, "config.yaml"), "tiles: { url: '' }");
  assert.is((await runLocator(["backup", "--data", companion.data, folder])).code, 0);
  assert.equal(readdirSync(folder).sort(), ["config.yaml", "locator.db"]);
  for (const data of [folder, companion.data]) assert.is(statSync(join(data, "locator.db")).mode & 0o077, 0);
  assert.match(await refusal(backUp(companion.config, folder)), /is not empty/);
  assert.match(await refusal(backUp(companion.config, join(companion.data, "x"))), /outside the data folder/);
  assert.match(await refusal(backUp({ data: scratchFolder() }, scratchFolder())), /there is no database/);
  const restored = await startTestCompanion({ features: [], data: folder });
  assert.equal(await restored.json(SCANS, admin), [scan(1)]);
  assert.is((await restored.json("/api/0/session", admin)).tiles, "");
  await restored.stop();
});

if (hasPostgres() && hasTool("pg_restore")) {
  test("a backup of PostgreSQL restores with pg_restore", async () => {
    const postgres = await startPostgres();
    const [source, target, folder] = [
      await postgres.createDatabase(),
      await postgres.createDatabase(),
      scratchFolder(),
    ];
    const original = await startTestCompanion({ features: [], db: source });
    await original.send("locator/mira/bike/last", scan(1));
    await backUp(original.config, folder);
    await original.stop();
    execFileSync("pg_restore", ["--dbname", target, join(folder, "locator.dump")]);
    const restored = await startTestCompanion({ features: [], db: target });
    assert.equal(await restored.json(SCANS), [scan(1)]);
    await restored.stop();
    await postgres.stop();
  });
}

test("locator sub saves the retained scan as a list", async () => {
  const folder = join(scratchFolder(), "new");
  const { code } = await runLocator([
    "sub",
    `${companion.mqttUrl}/locator/mira/bike/last`,
    "admin",
    PASSWORD,
    folder,
  ]);
  assert.is(code, 0);
  assert.match(readdirSync(folder).join(), /^LocatorScan_\d{8}_\d{6}\.json$/);
  assert.equal(contents(folder), [[scan(1)]]);
});

test("locator sub --follow saves every message, batches too, and overwrites none", async () => {
  const cwd = scratchFolder();
  const follower = startLocator(
    ["sub", "--follow", `${companion.mqttUrl}/locator/mira/#`, "admin", PASSWORD],
    { cwd },
  );
  const saved = (count) => until(`${count} files`, () => follower.stdout.split("Saved").length > count);
  await saved(1);
  await companion.send("locator/mira/bike/log", batch([scan(2), scan(3)]));
  await companion.send("locator/mira/bike/all", { not: "a scan" });
  await saved(3);
  await follower.stop();
  assert.equal(contents(cwd), [[scan(1)], [scan(2), scan(3)], { not: "a scan" }]);
  assert.match(follower.stderr, /locator\/mira\/bike\/all does not hold scans/);
});

test("locator sub names what went wrong", async () => {
  const options = { username: "admin", password: PASSWORD, folder: scratchFolder(), waitSeconds: 30 };
  const cause = (url, more = {}) => refusal(saveMessages({ ...options, url, ...more }));
  assert.match(await cause(companion.mqttUrl), /must look like/);
  assert.match(await cause(`mqtt://127.0.0.1:${await freePort()}/a`), /ECONNREFUSED/);
  assert.match(await cause(`${companion.mqttUrl}/a`, { password: "wrong" }), /Bad username or password/);
  assert.match(await cause(`${companion.mqttUrl}/a`, { waitSeconds: 1 }), /1 s/);
  assert.equal(contents(options.folder), []);
});

test.after(stopServed);
test.run();
