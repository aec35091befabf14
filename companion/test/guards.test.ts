import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { createAuthority } from "../../test/support/certificates.ts";
import { scratchFolder, startLocator } from "../../test/support/process.ts";
import { addUser, removeUser, renewKey } from "../core/access/users.ts";
import { byDevice } from "../core/base/names.ts";
import { openCompanion } from "../core/open.ts";
import { FEATURES } from "../features/index.ts";
import { refusal } from "./samples.ts";
import { basic, startTestCompanion } from "./support.ts";

const PASSWORD = "a-password";
const usersNamed = (...names) => Object.fromEntries(names.map((name) => [name, PASSWORD]));
const as = (name) => ({ headers: basic(name, PASSWORD) });

function refusalOf(config, data = scratchFolder()) {
  if (config) writeFileSync(join(data, "config.yaml"), config);
  return refusal(startTestCompanion({ data }).then((companion) => companion.stop()));
}

test("a doubtful guard in the configuration refuses the start, and is named", async () => {
  const view = (line) => `views:\n  trip:\n    user: mira\n    device: bike\n    ${line}`;
  const { cert, key } = createAuthority().issue("localhost");
  const empty = join(scratchFolder(), "empty.pem");
  writeFileSync(empty, "");
  for (const [config, cause] of [
    [view("password: #summer24"), "views.trip.password has no value; put quotes"],
    [view("password: &summer24"), "views.trip.password has no value"],
    [view("password: !secret trip"), "put quotes around the value that starts with ! in line 5"],
    [view('password: " "'), "views.trip.password: it is empty"],
    [view("password: 0123"), "views.trip.password: expected text"],
    [view("auth:"), "views.trip.auth has no value"],
    [view("to: ~"), "views.trip.to has no value"],
    ...["pasword", "Password", "passwd", "pass", "auht", "form", "To"].map((name) => [
      view(`${name}: x`),
      `"${name}" guards nothing`,
    ]),
    [view("config: {password: x}"), '"password" guards nothing'],
    [`${view("")}\npassword: x`, '"password" is no setting'],
    ["key: {mira-phone: x}", '"key" is no setting'],
    ["freinds: {}", '"freinds" is no setting'],
    ["keys:\n  mira-phone: #x", "keys.mira-phone has no value"],
    ['keys: {mira-phone: ""}', "keys.mira-phone: it is empty"],
    ["keys: {mira: x}", "keys: each name must be user/device"],
    ["friends:\n  mira:", "friends.mira has no value"],
    ["friends: {mira: [tomas/]}", "friends.mira.0: expected a user, or user/device"],
    ["http: {hosts: [https://example.org]}", "http.hosts.0: expected a name"],
    ["http:\n  hosts:", "http.hosts has no value"],
    ['http: {origins: ["*"]}', "http.origins.0: expected an origin"],
    ["mqtt:\n  tls:", "mqtt.tls has no value"],
    [`mqtt: {tls: {cert: ${cert}, key: ${key}, ca: ""}}`, "mqtt.tls.ca: expected the name of a file"],
    [
      `mqtt: {tls: {port: 0, cert: ${cert}, key: ${key}, ca: ${empty}}}`,
      "empty.pem holds nothing in PEM form",
    ],
    ["broker:\n  password: #x", "broker.password has no value"],
    ["broker: {url: 'mqtt://127.0.0.1:1', ca: ca.pem}", "certificates need an mqtts://"],
    ["broker: {cert: cert.pem}", "cert and key go together"],
    ['OTR_CAFILE=""', "OTR_CAFILE is empty"],
    ["OTR_USER=mira\nOTR_PASS=#x", "OTR_PASS is empty"],
  ])
    assert.match(await refusalOf(config), cause);
  const data = scratchFolder();
  symlinkSync(join(data, "unmounted.yaml"), join(data, "config.yaml"));
  assert.match(await refusalOf("", data), "cannot read the configuration");
});

test("a doubtful guard in a view's file locks the view, and other keys are passed on", async () => {
  const companion = await startTestCompanion({ logLevel: "silent" });
  mkdirSync(join(companion.data, "views/folder.json"), { recursive: true });
  const status = async (more) => {
    writeFileSync(
      join(companion.data, "views/trip.json"),
      JSON.stringify({ user: "a", device: "b", ...more }),
    );
    return (await companion.get("/view/trip?lastpos=1")).status;
  };
  for (const fault of [{ password: null }, { password: "" }, { password: 1 }, { Auth: [] }, { pasword: "x" }])
    assert.is(await status(fault), 500);
  assert.is((await companion.get("/view/folder")).status, 500);
  assert.is(await status({ zoom: 6, author: "a", path: "b", passenger: "c", compass: true, tz: "UTC" }), 200);
  await companion.stop();
});

test("a new password lists the tours and the key that stay, or ends them; removal ends the tours", async () => {
  const companion = await startTestCompanion({ users: usersNamed("mira", "eve") });
  const tourOf = async (user) => {
    const body = JSON.stringify({
      _type: "request",
      request: "tour",
      tour: { from: "2024-01", to: "2099-01" },
    });
    await companion.access.refresh();
    const [reply] = await companion.json(`/pub?u=${user}&d=phone`, { method: "POST", body, ...as(user) });
    return `/view/${reply.tour.uuid}`;
  };
  const status = async (tour) => (await companion.get(`${tour}?lastpos=1`)).status;
  const change = async (...flags) => {
    const command = startLocator(["user", "password", "Mira", "--data", companion.data, ...flags]);
    command.child.stdin.end(PASSWORD);
    assert.is(await command.exited, 0);
    await companion.access.refresh();
    return command.stdout;
  };
  const [first, other, key] = [
    await tourOf("mira"),
    await tourOf("eve"),
    await renewKey(companion.store, "mira"),
  ];
  assert.match(await change(), new RegExp(`--revoke:\n  the tour ${first} of phone.*\n  the key`));
  assert.equal([await status(first), companion.access.loginByKey(key)?.name], [200, "mira"]);
  assert.match(await change("--revoke"), `Ended:\n  the tour ${first}`);
  assert.equal([await status(first), companion.access.loginByKey(key)], [404, undefined]);
  const second = await tourOf("mira");
  await removeUser(companion.store, "Mira");
  assert.equal([await status(second), await status(other)], [404, 200]);
  await companion.stop();
});

test("an entry in friends keeps its meaning when users come and go, also over a restart", async () => {
  const friends = { "anna-lena": ["tomas"], "bo-pc": ["tomas"], "bo-x/*": ["tomas"], "cy-jr": ["tomas"] };
  const options = { data: scratchFolder(), settings: { friends }, logLevel: "silent" };
  const command = await openCompanion({ data: options.data }, FEATURES);
  await addUser(command.store, "cy-jr", PASSWORD);
  await removeUser(command.store, "cy-jr");
  await command.close();
  let companion = await startTestCompanion({
    ...options,
    users: usersNamed("anna", "anna-lena", "bo", "cy"),
  });
  const viewers = () =>
    ["anna", "anna-lena", "bo", "bo-pc", "bo-x", "cy"].filter((user) =>
      companion.access.loginAs(user)?.canSee({ user: "tomas", device: "bike" }),
    );
  assert.equal(viewers(), ["anna-lena", "bo"]);
  await removeUser(companion.store, "anna-lena");
  for (const user of ["bo-pc", "bo-x"]) await addUser(companion.store, user, PASSWORD);
  await companion.access.refresh();
  assert.equal(viewers(), ["bo", "bo-x"]);
  await companion.stop();
  companion = await startTestCompanion(options);
  assert.equal(viewers(), ["bo", "bo-x"]);
  await companion.stop();
});

test("a key with a slash is for one device, and wins over one with dashes", () => {
  const keyOf = byDevice({ "Anna-Lena/pc": "exact", "anna-lena-pc": "dashed", "bo/my-pc": "bo's" });
  const names = [
    ["anna-lena", "pc"],
    ["anna", "lena-pc"],
    ["bo", "my-pc"],
    ["bo-my", "pc"],
  ];
  assert.equal(
    names.map(([user, device]) => keyOf({ user, device })),
    ["exact", "dashed", "bo's", undefined],
  );
});

test.run();
