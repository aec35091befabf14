import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { runLocator, scratchFolder } from "../../test/support/process.ts";
import { point, scan, START } from "./samples.ts";
import { basic, startTestCompanion } from "./support.ts";

const PASSWORD = "a-password";
const DASHES = "-".repeat(10);
const as = (name) => ({ headers: basic(name, PASSWORD) });
const range = "from=2025-01&to=2027-01";

async function timesOf(companion, query, user = "admin") {
  const { data } = await companion.json(`/api/0/locations?${range}&${query}`, as(user));
  return data.map(({ tst }) => tst - START);
}

test("names that differ beyond ASCII stay apart by every way in, in rights, and over a restart", async () => {
  const users = { admin: PASSWORD, иван: PASSWORD, пётр: PASSWORD };
  const settings = {
    friends: { пётр: ["иван/мопед"] },
    recorder: { extra: { "иван/мопед": { wheels: 2 } } },
  };
  let companion = await startTestCompanion({ users, settings });
  const { data } = companion;
  const post = (user, query, tst) =>
    companion.get(`/pub?${query}`, { method: "POST", body: JSON.stringify(point(START + tst)), ...as(user) });
  await companion.send("owntracks/иван/велик", point(START + 1));
  await companion.send("owntracks/иван/мопед", point(START + 2));
  assert.is((await companion.get(`/api/0/locations?user=иван&device=велик`, as("пётр"))).status, 403);
  await companion.stop();

  companion = await startTestCompanion({ data, settings });
  await post("иван", "u=иван&d=Мопед", 3);
  await companion.get(`/?id=иван/мопед&lat=48.2&lon=16.4&timestamp=${START + 4}`, as("иван"));
  await post("иван", "u=иван&d=велик", 5);
  assert.is((await post("пётр", "u=иван&d=велик", 6)).status, 403);
  assert.equal(await timesOf(companion, "user=иван&device=велик"), [1, 5]);
  assert.equal(await timesOf(companion, "user=иван&device=мопед", "пётр"), [2, 3, 4]);
  const last = await companion.json("/api/0/last", as("иван"));
  assert.equal(last.map(({ tst, wheels }) => [tst - START, wheels]).sort(), [
    [4, 2],
    [5, undefined],
  ]);
  const friend = companion.access.loginAs("пётр");
  assert.equal(
    ["велик", "мопед"].map((name) => companion.access.mayReceive(friend, `owntracks/иван/${name}`)),
    [false, true],
  );

  const file = join(scratchFolder(), "scans.json");
  writeFileSync(file, JSON.stringify([scan(2)]));
  const imported = await runLocator(["import", "--data", data, "--user", "пётр", "--device", "мопед", file]);
  assert.is(imported.code, 0, imported.stderr);
  await companion.access.refresh();
  await (
    await companion.connect({ username: "пётр", password: PASSWORD })
  ).publishAsync("locator/пётр/велик/last", JSON.stringify(scan(1)), { qos: 1 });
  for (const [device, id] of Object.entries({ велик: 1, мопед: 2 }))
    assert.equal(await companion.json(`/api/0/scans?user=пётр&device=${device}`, as("пётр")), [scan(id)]);
  await companion.stop();
});

test("a name that was stored as dashes alone goes on under its topic and its queries", async () => {
  let companion = await startTestCompanion();
  await companion.send("owntracks/mira/велик", point(START + 1));
  await companion.send(`locator/eve/${DASHES}/last`, scan(1));
  await companion.store.db.deleteFrom("meta").where("key", "like", "spelling %").execute();
  await companion.stop();
  companion = await startTestCompanion({ data: companion.data });
  await companion.send("owntracks/mira/мопед", point(START + 2));
  await companion.send("owntracks/mira/велик", point(START + 3));
  await companion.send("locator/eve/мопед/last", scan(2));
  for (const device of ["велик", DASHES])
    assert.equal(await timesOf(companion, `user=mira&device=${device}`), [1, 3]);
  assert.equal(await timesOf(companion, "user=mira&device=мопед"), [2]);
  assert.equal(await companion.json("/api/0/scans?user=eve&device=мопед"), [scan(1), scan(2)]);
  await companion.stop();
});

test.run();
