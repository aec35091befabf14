import { test } from "uvu";
import * as assert from "uvu/assert";
import { hashKey } from "../../core/access/passwords.ts";
import { recordsAfter } from "../../core/store/records.ts";
import { point } from "../samples.ts";
import { basic, startTestCompanion } from "../support.ts";

const [KEY, PASSWORD] = ["fixture-only-key", "fixture-only"];
let companion;
test.before(async () => {
  companion = await startTestCompanion({ users: { mira: PASSWORD }, features: [] });
  await companion.store.db
    .updateTable("users")
    .set({ key: hashKey(KEY) })
    .execute();
  await companion.access.refresh();
});
test.after(() => companion.stop());

const stored = async () => (await recordsAfter(companion.store.db, 0, 1000)).map(({ message }) => message);
const post = (body, headers = {}, path = `/?key=${KEY}`) =>
  companion.get(path, { method: "POST", headers, body });
const json = (value) => post(JSON.stringify(value), { "content-type": "application/json" });
const form = (text, path = undefined) => post(new URLSearchParams(text), {}, path);

async function taken(request) {
  assert.is((await request).status, 200);
  const { _proto, _http, user, device, ...fields } = (await stored()).at(-1);
  assert.equal([_proto, _http, user, device], ["osmand", true, "mira", "phone"]);
  return fields;
}
const FIX = { _type: "location", lat: 48.2, lon: 16.4, tst: 1709040000 };

test("Traccar 9's JSON is stored, without the numbers that it does not know", async () => {
  const report = (coords, level) => {
    const location = { timestamp: "2024-02-27T13:20:00.123Z", battery: { level, is_charging: false } };
    return json({
      device_id: "mira/phone",
      location: { ...location, coords: { latitude: 48.2, longitude: 16.4, ...coords } },
    });
  };
  const known = await taken(report({ accuracy: 4.7, speed: 13.9, heading: 90.5, altitude: -3 }, 0.57));
  assert.equal(known, { ...FIX, acc: 4, vel: 50, cog: 90, alt: -3, batt: 57 });
  assert.equal(await taken(report({ accuracy: -1, speed: -1, heading: -1 }, -1)), FIX);
});

test("Traccar's form is in knots, and a report without a fix is a status", async () => {
  const sender = "id=mira/phone&timestamp=1709040000";
  assert.equal(await taken(form(`${sender}&lat=48.2&lon=16.4&speed=27.02`)), { ...FIX, vel: 50 });
  assert.equal(await taken(form(`${sender}&batt=40`)), { _type: "status", tst: FIX.tst, batt: 40 });
  assert.equal(await taken(form("id=mira/phone&notificationToken=x")), { _type: "status" });
  assert.is((await taken(form(`${sender}&lat=1&lon=1&valid=false`)))._type, "status");
});

test("a POST to the root that is not understood is refused, and a key is good for its user alone", async () => {
  const before = await stored();
  const fix = "lat=48.2&lon=16.4";
  const answers = await Promise.all([
    post(undefined),
    post("hello"),
    json(point(1)),
    json({ device_id: "mira/phone", location: {} }),
    json({ device_id: "mira/phone", location: [{}] }),
    form("id=mira/phone"),
    form("id=mira/phone&timestamp=1709040000&lat=48.2"),
    form(`id=123456&${fix}`),
    companion.get(`/?key=${KEY}&${fix}`),
    form(`id=mira/phone&${fix}`, "/?key=wrong"),
    form(`id=tomas/phone&${fix}`),
  ]);
  assert.equal(
    answers.map(({ status }) => status),
    [...Array(9).fill(400), 401, 403],
  );
  assert.equal(await stored(), before);
});

test("a phone that is locked out gets 503 from /pub, after which iOS keeps its point", async () => {
  for (let n = 0; n < 10; n++) companion.access.logins.failed("127.0.0.1", "mira");
  const headers = basic("mira", PASSWORD);
  const answer = await post(JSON.stringify(point(1)), headers, "/pub");
  assert.equal([answer.status, answer.headers.get("retry-after")], [503, "60"]);
  assert.is((await companion.get("/api/0/devices", { headers })).status, 429);
});

test.run();
