import { createHash } from "node:crypto";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { scratchFolder, until } from "../../../test/support/process.ts";
import { nowSeconds } from "../../core/base/time.ts";
import { openCompanion } from "../../core/open.ts";
import { FEATURES } from "../../features/index.ts";
import { basic, startTestCompanion } from "../support.ts";
import { addMessages, location, writeFile } from "./support.ts";

const md5 = (text: string) => createHash("md5").update(text).digest("hex");
const HASH = md5("jane:owntracks-recorder:open:sesame");
const DAY = Date.UTC(2024, 0, 10) / 1000;
const phone = { user: "Mira", device: "phone" };
const window = { ...phone, from: "2024-01-10", to: "2024-01-11" };

const companion = await startTestCompanion({
  users: { admin: "test-password" },
  logLevel: "silent",
  settings: {
    http: { publicUrl: "http://localhost/owntracks/" },
    tiles: { url: "http://localhost/{z}/{x}/{y}.png" },
    views: {
      day: { ...window, label: "<b>$&</b>", config: { port: 9001 } },
      recent: { ...phone, hours: 2 },
      later: { ...phone, from: "2099-01-01" },
      digest: { ...window, auth: [md5("other"), HASH] },
      simple: { ...window, password: "plain words" },
      guessed: { ...window, password: "plain words" },
    },
  },
});
const { json, get } = companion;
const views = join(companion.data, "views");
const status = async (path: string, headers = {}) => (await get(path, { headers })).status;
await addMessages(
  companion.store,
  "mira/phone",
  [DAY - 5, DAY + 10, DAY + 20, DAY + 86_400, nowSeconds() - 8000, nowSeconds() - 60].map((tst, lat) =>
    location(tst, { lat }),
  ),
);
await addMessages(companion.store, "mira/phone", [location(DAY + 15)], { source: "google" });
await addMessages(companion.store, "mira/secret", [location(DAY + 30)]);

const lats = async (path: string) => (await json(path)).geometry.coordinates.map(([, lat]) => lat);

test("a view shows its own window without a login, and no parameter widens it", async () => {
  assert.equal(await lats("/view/day?geodata=1&from=2000-01&to=2099-01&device=secret"), [1, 2]);
  assert.equal(await lats("/view/recent?geodata=1"), [5]);
  assert.equal(await json("/view/later?lastpos=1"), { data: [] });
  const [{ lat, port }] = (await json("/owntracks/view/day?lastpos=1")).data;
  assert.equal([lat, port], [2, 9001]);
  const track = await json("/view/day?track=1");
  assert.equal([track.points.length, track.google, track.tiles], [2, 1, "http://localhost/{z}/{x}/{y}.png"]);
  assert.is(await status("/api/0/last"), 401);
});

test("the built-in page has the label as text", async () => {
  const page = await (await get("/view/day")).text();
  assert.match(page, "&lt;b&gt;$&amp;&lt;/b&gt;");
  assert.not.match(page, "@@@LABEL@@@");
});

test("views and pages in the folder apply at once, however an editor saved them", async () => {
  const view = JSON.stringify({ ...window, page: "own.html", label: "Loire" }, null, 1).replaceAll(
    "\n",
    "\r\n",
  );
  writeFile(join(views, "loire é.json"), Buffer.from(`\uFEFF${view}`, "utf16le"));
  assert.is(await status("/view/loire é"), 404);
  writeFile(join(views, "own.html"), "@@@LABEL@@@ @@@GEO@@@ @@@LASTPOS@@@");
  assert.is(
    await (await get("/view/loire é")).text(),
    "Loire loire%20%C3%A9?geodata=1 loire%20%C3%A9?lastpos=1",
  );
});

test("a name or a page cannot leave the folder, and a broken lock stays shut", async () => {
  writeFile(join(companion.data, "outside.json"), JSON.stringify(window));
  for (const name of ["..%2Foutside", "constructor", "a%00b"])
    assert.is(await status(`/view/${name}?lastpos=1`), 404, name);
  for (const fault of [{ page: "../outside.json" }, { auth: HASH }, { auth: [] }, { to: "soon" }]) {
    writeFile(join(views, "broken.json"), JSON.stringify({ ...window, ...fault }));
    assert.is(await status("/view/broken?lastpos=1"), 500);
  }
});

test("a fault in a configured view stops the start and is named", async () => {
  const settings = { views: { trip: { ...window, from: "2025-01" } } };
  const error = await openCompanion({ data: scratchFolder(), settings }, FEATURES).catch((thrown) => thrown);
  assert.match(error.message, "views.trip: from is after to");
});

test("the Recorder's digests work by Digest and by Basic, and never show", async () => {
  const refusal = await get("/view/digest?lastpos=1");
  const fresh = /nonce="([^"]+)"/.exec(refusal.headers.get("www-authenticate"))[1];
  const digest = (hash: string, nonce = fresh, uri = "/proxy/view/digest?lastpos=1") => {
    const response = md5(`${hash}:${nonce}:00000001:abc:auth:${md5(`GET:${uri}`)}`);
    const fields = `nonce="${nonce}", uri="${uri}", qop=auth, nc=00000001, cnonce="abc", response="${response}"`;
    return get("/view/digest?lastpos=1", { headers: { authorization: `Digest username="jane", ${fields}` } });
  };
  const opened = await (await digest(HASH)).text();
  assert.ok(opened.includes('"lat":2') && !opened.includes(HASH));
  assert.is((await digest(md5("wrong"))).status, 401);
  assert.is((await digest(HASH, fresh, "/view/digest")).status, 401);
  assert.match((await digest(HASH, "1000-old")).headers.get("www-authenticate"), "stale=true");
  assert.is(await status("/view/digest?geodata=1", basic("jane", "open:sesame")), 200);
  for (const query of ["", "?lastpos=1", "?geodata=1", "?track=1"])
    assert.is(await status(`/view/digest${query}`), 401);
});

test("a plain password takes any name, never shows, and cannot be guessed at speed", async () => {
  const { data } = await json("/view/simple?lastpos=1", { headers: basic("anyone", "plain words") });
  assert.equal([data[0].lat, data[0].password], [2, undefined]);
  const answers = [];
  for (let n = 0; n < 11; n++) answers.push(await status("/view/guessed", basic("a", `guess ${n}`)));
  assert.equal(answers, [...Array(10).fill(401), 429]);
});

test("an app makes, lists and ends a tour over MQTT, and only its own", async () => {
  const client = await companion.connect({ username: "admin", password: "test-password" });
  const replies = [];
  client.on("message", (_topic, payload) => replies.push(JSON.parse(String(payload))));
  await client.subscribeAsync("owntracks/mira/+/cmd");
  const send = (device: string, fields: object) =>
    companion.send(`owntracks/mira/${device}`, { _type: "request", ...fields });
  const ask = async (fields: object) => {
    await send("phone/request", fields);
    return until("the reply", () => replies.shift());
  };

  const { tour } = await ask({
    request: "tour",
    tour: { label: "Day", from: window.from, to: window.to, device: "secret" },
  });
  assert.is(tour.url, `http://localhost/owntracks/view/${tour.uuid}`);
  assert.equal(await lats(`/view/${tour.uuid}?geodata=1`), [1, 2]);
  assert.match(
    (await ask({ request: "tour", tour: { from: "soon", to: "2024-01" } })).error,
    "from: expected a time",
  );
  await send("secret/request", { request: "untour", uuid: tour.uuid });
  assert.is((await ask({ request: "tours" })).ntours, 1);
  await send("phone/request", { request: "untour", uuid: tour.uuid });
  assert.is((await ask({ request: "tours" })).ntours, 0);
  assert.is(await status(`/view/${tour.uuid}`), 404);
});

test.after(() => companion.stop());
test.run();
