import { once } from "node:events";
import { get } from "node:http";
import { join } from "node:path";
import Fastify from "fastify";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { until } from "../../../test/support/process.ts";
import { sendPieces } from "../../features/recorder/http.ts";
import { NO_PHOTO } from "../../features/recorder/photos.ts";
import { nowSeconds } from "../../core/base/time.ts";
import { refusal } from "../samples.ts";
import { basic, startTestCompanion } from "../support.ts";
import { addMessages, location, openLive, writeFile } from "./support.ts";

const DAY = Date.UTC(2024, 0, 10) / 1000;
const PASSWORD = "test-password";
const as = (user: string) => ({ headers: basic(user, PASSWORD) });

const companion = await startTestCompanion({
  users: { admin: PASSWORD, mira: PASSWORD, tomas: PASSWORD },
  settings: {
    http: { publicUrl: "http://localhost/owntracks" },
    friends: { "tomas-pixel": ["mira/phone"] },
    recorder: {
      label: "Home",
      extra: { "Mira/Phone": { drink: "tea", tst: 1 } },
      replies: { "mira/phone": [{ _type: "cmd" }] },
    },
  },
});
const { store } = companion;
const json = (path: string, user = "admin") => companion.json(`/api/0/${path}`, as(user));
const ask = (path: string, user = "admin", init = {}) =>
  companion.get(`/api/0/${path}`, { ...as(user), ...init });
for (const name of ["mira/phone", "mira/secret", "tomas/pixel"])
  await addMessages(store, name, [location(DAY)]);

test("a friend sees the shared device and no other", async () => {
  assert.equal(
    (await json("last", "tomas")).map(({ topic }) => topic),
    ["owntracks/mira/phone", "owntracks/tomas/pixel"],
  );
  assert.equal(await json("list?user=mira", "tomas"), { results: ["phone"] });
  assert.equal(await json("list", "mira"), { results: ["mira"] });
  assert.equal(await json("list?user=tomas", "mira"), await json("list?user=nobody", "mira"));
  for (const verb of ["locations", "track", "days"]) {
    assert.is((await ask(`${verb}?user=mira&device=phone`, "tomas")).status, 200, verb);
    assert.is((await ask(`${verb}?user=mira&device=secret`, "tomas")).status, 403, verb);
  }
  assert.is((await ask("kill?user=mira&device=phone", "tomas", { method: "POST" })).status, 403);
});

test("the cache, the monitor's topic and photos are not for strangers", async () => {
  await companion.send("owntracks/mira/secret", location(DAY + 1));
  assert.is((await ask("q?lat=1&lon=1", "tomas")).status, 403);
  assert.match(await (await ask("monitor", "tomas")).text(), /^\d+\n$/);
  writeFile(join(companion.data, "photos/tomas/tomas.png"), "his");
  assert.is(await (await ask("photo/?user=tomas", "tomas")).text(), "his");
  assert.ok(NO_PHOTO.equals(Buffer.from(await (await ask("photo/?user=tomas", "mira")).arrayBuffer())));
});

test("the live feed has only what the caller may see and asked for, under a sub-path too", async () => {
  const friend = await openLive(`${companion.url}/owntracks`, as("tomas").headers);
  const narrow = await openLive(companion.url, as("mira").headers, "?user=mira&device=phone");
  assert.equal(
    (await friend.ask("LAST")).map(({ topic }) => topic),
    ["owntracks/mira/phone", "owntracks/tomas/pixel"],
  );
  await companion.send("owntracks/mira/secret", location(DAY + 2));
  await companion.send("owntracks/mira/phone/waypoint", {
    ...location(DAY),
    _type: "waypoint",
    desc: "Home",
  });
  await companion.send("owntracks/mira/phone", location(DAY + 3, { username: "forged" }));
  const seen = async ({ frames }) => {
    await until("the push", () => frames.at(-1)?.includes(`${DAY + 3}`));
    return frames
      .map((frame) => JSON.parse(frame))
      .map((one) => `${one._type} ${one.username}/${one.device} ${one._label}`);
  };
  // As on the broker, waypoints are their owner's alone.
  assert.equal(await seen(friend), ["location mira/phone Home"]);
  assert.equal(await seen(narrow), ["waypoint mira/phone Home", "location mira/phone Home"]);
  for (const { socket } of [friend, narrow]) socket.close();
});

test("bad parameters are refused with their cause", async () => {
  const refusal = async (query: string) => {
    const response = await ask(query.replace("?", "?user=mira&device=phone&"));
    return `${response.status} ${response.headers.get("x-reason") ?? (await response.json()).error}`;
  };
  assert.match(await refusal("locations?from=yesterday"), "416 from is not a time");
  assert.match(await refusal("locations?to=2024-02-31"), "416 to is not a time");
  assert.match(await refusal("locations?to=2024-01"), "416 from defaults to 6 hours ago");
  assert.match(await refusal("locations?limit=-1"), "400 limit must be a whole number");
  assert.match(await refusal("track?points=1"), "400 points must be a whole number from 2 to 20000");
  assert.match(await refusal("days?offset=x"), "400 offset must be");
});

test("the default range holds this very second, and times may be short or hold a bare plus", async () => {
  await addMessages(store, "mira/now", [
    location(nowSeconds() - 6 * 3600 - 1),
    location(nowSeconds(), { tag: "100%s" }),
    location(DAY),
  ]);
  assert.equal((await json("locations?user=mira&device=now&fields=tag")).data, [{ tag: "100%s" }]);
  assert.is((await json("locations?user=mira&device=now&from=2024-1-10T0:59+01:00&to=2024-1-10T1")).count, 1);
});

test("Google's positions are marked wherever they appear, and are not in a drawn track", async () => {
  await addMessages(store, "mira/bike", [location(DAY), location(DAY + 600, { acc: 7 })]);
  await addMessages(store, "mira/bike", [location(DAY + 700, { lat: 1 })], { source: "google" });
  const query = "user=mira&device=bike&from=2024-01";
  assert.equal(
    (await json(`locations?${query}`)).data.map(({ source }) => source),
    [undefined, undefined, "google"],
  );
  assert.is((await json(`locations?${query}&format=geojson`)).features[2].properties.source, "google");
  assert.is((await json(`last?${query}`))[0].source, "google");
  const live = await openLive(companion.url, as("mira").headers, `?${query}`);
  assert.is((await live.ask("LAST"))[0].source, "google");
  live.socket.close();
  assert.equal(await json(`track?${query}`), {
    count: 3,
    google: 1,
    points: [
      [DAY, 48.2, 16.37, null],
      [DAY + 600, 48.2, 16.37, 7],
    ],
    stays: [{ from: DAY, to: DAY + 600, lat: 48.2, lon: 16.37, count: 2 }],
    trips: [],
  });
});

test("days are counted in the caller's calendar", async () => {
  const event = { ...location(DAY + 5 * 86_400), _type: "transition" };
  await addMessages(store, "mira/days", [location(DAY - 1), location(DAY), location(DAY + 86_399), event]);
  const days = async (offset: number) =>
    (await json(`days?user=mira&device=days&offset=${offset}`)).days.map(Object.values);
  assert.equal(await days(0), [
    ["2024-01-09", 1],
    ["2024-01-10", 2],
  ]);
  assert.equal(await days(60), [
    ["2024-01-10", 2],
    ["2024-01-11", 1],
  ]);
});

test("configured extras join `last` and the reply to /pub", async () => {
  const [{ drink, tst }] = await json("last?user=mira&device=phone");
  assert.ok(drink === "tea" && tst >= DAY);
  const body = JSON.stringify(location(DAY));
  assert.equal(await companion.json("/pub?d=phone", { ...as("mira"), method: "POST", body }), [
    { _type: "cmd" },
  ]);
});

test("ingest goes on while a client sits on a long download, and after it has left", async () => {
  const padding = "x".repeat(10_000);
  await addMessages(
    store,
    "mira/long",
    Array.from({ length: 2000 }, (_, n) => location(DAY + n, { padding })),
  );
  const request = get(
    `${companion.url}/api/0/locations?user=mira&device=long&from=2024-01&format=gpx&download=1`,
    as("mira"),
  );
  const stalled = get(`${companion.url}/api/0/locations?user=mira&device=long&from=2024-01`, as("mira"));
  const [[download]] = await Promise.all([once(request, "response"), once(stalled, "response")]);
  assert.is(download.headers["content-disposition"], 'attachment; filename="mira-long.gpx"');
  await companion.send("owntracks/mira/long", location(DAY + 5000));
  for (const one of [request, stalled]) one.destroy();
  await companion.send("owntracks/mira/long", location(DAY + 5001));
  const whole = (query: string) => json(`locations?user=mira&device=long&from=2024-01&${query}`);
  const lists = [
    (await whole("")).data,
    (await whole("fields=tst")).data,
    (await whole("format=geojson")).features,
  ];
  assert.equal(
    lists.map(({ length }) => length),
    [2002, 2002, 2002],
  );
  assert.equal((await json("locations?user=mira&device=long&limit=2&fields=tst")).data, [
    { tst: DAY + 5001 },
    { tst: DAY + 5000 },
  ]);
});

test("a history is read only for a client that is there to take it, and a broken one does not look whole", async () => {
  const [states, logged] = [[], []];
  async function* history(broken) {
    states.push("started");
    try {
      for (;;) {
        yield "points".repeat(10_000);
        if (broken) throw new Error("on purpose");
      }
    } finally {
      states.push("ended");
    }
  }
  const log = { error: ({ err }) => logged.push(err.message) };
  const http = Fastify({ forceCloseConnections: true });
  http.get("/", ({ query }, reply) => sendPieces(reply, "text/plain", history(query.broken), log));
  const url = await http.listen({ host: "127.0.0.1", port: 0 });
  assert.equal([await (await fetch(url, { method: "HEAD" })).text(), states], ["", []]);
  await (await fetch(url)).body.cancel();
  await until("the reading to end", () => states.includes("ended"));
  assert.is(await refusal(fetch(`${url}/?broken=1`).then((response) => response.text())), "terminated");
  assert.equal(logged, ["on purpose"]);
  await http.close();
});

test.after(() => companion.stop());
test.run();
