import { test } from "uvu";
import * as assert from "uvu/assert";
import { assertOk, assertRefused, basic, webTest } from "./support.ts";

const PASSWORD = "grüne:Wiese 7";
const LOCKED = { logged: 2, settings: { web_password: PASSWORD } };
const ELSEWHERE = "https://elsewhere.example";
const ANALYZERS = ["null", "http://localhost:5173", "http://127.0.0.1:1", "http://[::1]:8080"];
const STRANGERS = [
  ELSEWHERE,
  "http://localhost.elsewhere.example",
  "http://127.0.0.1.elsewhere.example",
  "http://locator.local:1",
];
const SCAN_READS = ["/api/scans", "/api/scan?id=1", "/api/export"];
const OTHER_READS = ["/api/settings", "/api/status", "/api/wifi/status", "/api/wifi/scan", "/api/blocklist"];
const CHANGES = [
  ...["settings", "sleep", "locate?id=1", "wifi/connect", "wifi/forget", "time", "logout"].map((route) => [
    "POST",
    `/api/${route}`,
  ]),
  ...["scans", "scan?id=1", "blocklist"].map((route) => ["DELETE", `/api/${route}`]),
];
const EVERYTHING = [...[...SCAN_READS, ...OTHER_READS].map((path) => ["GET", path]), ...CHANGES];

const sharedWith = (reply) => reply.headers["access-control-allow-origin"];

async function logIn({ post }, password = PASSWORD) {
  const reply = await post("/api/login", { password });
  assertOk(reply);
  assert.match(reply.headers["set-cookie"][0], /HttpOnly; SameSite=Strict/);
  return { cookie: `theme=dark; ${reply.headers["set-cookie"][0].split(";")[0]}; other=1` };
}

webTest("with a password, only the page and the login form are open", async ({ start }) => {
  const { send, get, read } = await start(LOCKED);
  for (const [method, path] of EVERYTHING) {
    const reply = await send(method, path);
    assertRefused(reply, 401);
    assert.match(reply.headers["www-authenticate"], /^Basic /);
  }
  assert.is(
    (await get("/api/scans", { "x-requested-with": "fetch" })).headers["www-authenticate"],
    undefined,
  );
  assert.is((await get("/")).status, 200);
  assert.equal(await read("/api/session"), { password_set: true, logged_in: false });
});

webTest("Basic auth takes any user name, and only the whole password", async ({ start }) => {
  const { get, read } = await start(LOCKED);
  for (const user of ["admin", "", "ü".repeat(30)])
    assert.is((await read("/api/scans", basic(PASSWORD, user))).length, 2);
  for (const wrong of [
    "",
    PASSWORD.slice(0, -1),
    `${PASSWORD}x`,
    PASSWORD.toUpperCase(),
    PASSWORD.padEnd(300),
  ]) {
    assertRefused(await get("/api/scans", basic(wrong)), 401);
  }
});

webTest("a login lasts until logout, a new password or sleep", async ({ start }) => {
  const client = await start(LOCKED);
  const { get, post, read, live } = client;
  assertRefused(await get("/api/scans", { cookie: `locator_session=${"a".repeat(32)}` }), 401);
  assertRefused(await post("/api/login", { password: "wrong" }), 401, { field: "password" });
  assertRefused(await post("/api/login", {}), 400, { field: "password" });

  const first = await logIn(client);
  assert.equal(await read("/api/session", first), { password_set: true, logged_in: true });
  assertOk(await post("/api/logout", undefined, first));
  assertRefused(await get("/api/scans", first), 401);

  const second = await logIn(client);
  await read("/api/scans", basic(PASSWORD));
  assertOk(await post("/api/settings", { web_password: "another" }, second));
  assertRefused(await get("/api/scans", second), 401);
  assertRefused(await get("/api/scans", basic(PASSWORD)), 401);

  const third = await logIn(client, "another");
  assertOk(await post("/api/sleep", undefined, third));
  await live.until("scanning");
  live.pressBoot();
  await live.until("web");
  assertRefused(await get("/api/scans", third), 401);
  assertOk(await post("/api/settings", { web_password: "" }, basic("another")));
  assert.equal(await read("/api/session"), { password_set: false, logged_in: true });
});

webTest("guessing slows down by either way in, while a session goes on working", async ({ start }) => {
  const client = await start(LOCKED);
  const { get, post, read, live } = client;
  const session = await logIn(client);
  for (let guess = 0; guess < 10; guess++) {
    if (guess >= 5) await live.skip(1000 * 2 ** (guess - 4));
    const wrong = `guess-${guess}`;
    assertRefused(
      await (guess % 2 ? get("/api/scans", basic(wrong)) : post("/api/login", { password: wrong })),
      401,
    );
  }
  const early = await get("/api/scans", basic(PASSWORD));
  assertRefused(early, 429);
  assert.ok(early.headers["retry-after"] > 32 && early.headers["retry-after"] <= 64);
  assertRefused(await post("/api/login", { password: PASSWORD }), 429);
  await read("/api/scans", session);
  await live.skip(64_000);
  await read("/api/scans", basic(PASSWORD));
});

webTest("without a password, the analyzer reads scans and no other page does anything", async ({ start }) => {
  const { send, get, read, live } = await start({ logged: 2 });
  for (const origin of [...ANALYZERS, ...STRANGERS]) {
    for (const [method, path] of EVERYTHING) {
      const reply = await send(method, path, {
        headers: { origin, "content-type": "application/json", ...basic("made up") },
      });
      const allowed = ANALYZERS.includes(origin) && method === "GET" && SCAN_READS.includes(path);
      assert.equal(
        [reply.status, sharedWith(reply)],
        allowed ? [200, origin] : [403, undefined],
        `${origin} ${method} ${path}`,
      );
    }
  }
  assertRefused(await send("POST", "/api/sleep", { headers: { referer: `${ELSEWHERE}/form` } }), 403);
  assertRefused(await send("OPTIONS", "/api/export", { headers: { origin: ELSEWHERE } }), 403);
  assert.is(sharedWith(await get("/", { origin: ELSEWHERE })), undefined);
  assert.is((await read("/api/scans")).length, 2);
  assertOk(await send("DELETE", "/api/scans", { headers: { origin: live.url } }));
});

webTest(
  "with a password, another page must know it: cookies and remembered logins do not count",
  async ({ start }) => {
    const client = await start(LOCKED);
    const { send, get, post } = client;
    const session = await logIn(client);
    for (const origin of [ELSEWHERE, ...ANALYZERS]) {
      const preflight = await send("OPTIONS", "/api/export", { headers: { origin } });
      assert.equal([preflight.status, sharedWith(preflight)], [200, origin]);
      assert.match(preflight.headers["access-control-allow-headers"], "Authorization");
      assert.is(preflight.headers["access-control-allow-credentials"], undefined);

      const unknown = await get("/api/export", { origin, ...session });
      assert.equal(
        [unknown.status, sharedWith(unknown), unknown.headers["www-authenticate"]],
        [401, origin, undefined],
      );
      const known = await get("/api/export", { origin, ...basic(PASSWORD) });
      assert.equal([known.json.length, sharedWith(known)], [2, origin]);

      const form = { origin, "content-type": "text/plain; application/json", ...session, ...basic(PASSWORD) };
      assertRefused(await post("/api/settings", '{"max_aps":5}', form), 403);
      assertRefused(await post("/api/login", { password: PASSWORD }, { origin }), 403);
    }
    assertRefused(await post("/api/settings", { max_aps: 5 }, { origin: ELSEWHERE, ...session }), 401);
    assertRefused(await post("/api/settings", { max_aps: 5 }, { origin: "null", ...basic(PASSWORD) }), 403);
    assertOk(await post("/api/settings", { max_aps: 5 }, { origin: ELSEWHERE, ...basic(PASSWORD) }));
  },
);

webTest("a foreign Host gets the redirect and no data", async ({ start }) => {
  const { send, read, live } = await start({ logged: 2 });
  for (const host of [
    "elsewhere.example",
    `localhost.elsewhere.example:${live.port}`,
    "127.0.0.10",
    "x".repeat(200),
  ]) {
    for (const [method, path] of [["GET", "/"], ...EVERYTHING]) {
      const reply = await send(method, path, { headers: { host, origin: `http://${host}` } });
      assert.equal([reply.status, reply.headers.location, reply.json], [302, `${live.url}/`, undefined]);
    }
  }
  for (const host of ["locator.local", "Locator.LOCAL:80", `localhost:${live.port}`]) {
    assert.is((await read("/api/scans", { host })).length, 2);
    await read("/api/settings", { host, origin: `http://${host.replace(/:80$/, "")}` });
  }
});

webTest("unknown routes and methods are refused", async ({ start }) => {
  const { get, send } = await start();
  assert.is((await send("HEAD", "/")).status, 200);
  assertRefused(await get("/api/nothing"), 404);
  const wrongMethod = await get("/api/sleep");
  assertRefused(wrongMethod, 405);
  assert.is(wrongMethod.headers.allow, "POST, OPTIONS");
  assertRefused(await send("PUT", "/api/settings", { body: {} }), 405);
});

test.run();
