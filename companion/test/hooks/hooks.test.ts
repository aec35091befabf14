import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { scratchFolder, until } from "../../../test/support/process.ts";
import { Outbox } from "../../features/hooks/outbox.ts";
import { mockService } from "../recorder/mock-service.ts";
import { location, writeFile } from "../recorder/support.ts";
import { basic, startTestCompanion } from "../support.ts";

const running = [];
test.after.each(() => Promise.all(running.splice(0).map((companion) => companion.stop())));

async function start(hooks: object) {
  const companion = await startTestCompanion({
    logLevel: "silent",
    settings: { hooks: { retrySeconds: 0.001, ...hooks } },
  });
  running.push(companion);
  const heard = [];
  const client = await companion.connect();
  await client.on("message", (topic, payload) => heard.push(`${topic} ${payload}`)).subscribeAsync("hook/#");
  return {
    ...companion,
    heard,
    report: (tst: number, more = {}) => companion.send("owntracks/Mira/phone", location(tst, more)),
    failures: async () =>
      Number(/^locator_hook_failures_total (\d+)/m.exec(await (await companion.get("/metrics")).text())[1]),
  };
}

function moduleOf(name: string, source: string) {
  const file = join(scratchFolder(), name);
  writeFile(file, source);
  return file;
}
const bodies = ({ requests }) => requests.map(({ body }) => JSON.parse(body));

test("a webhook gets every kind of event in order, or the kinds that it chose", async () => {
  const [all, some] = [await mockService(() => [204]), await mockService(() => [200])];
  const companion = await start({
    webhooks: [
      { url: all.url.replace("//", "//jane:p%40ss@") },
      { url: some.url, types: ["transition"], headers: { "X-Token": "t" } },
    ],
  });
  await companion.report(100);
  await companion.send("owntracks/mira/phone/event", {
    ...location(101),
    _type: "transition",
    event: "enter",
  });
  await companion.send("owntracks/mira/phone/info", { _type: "card", name: "Mira" });
  await until("the card", () => all.requests.length === 3);
  await companion.get("/api/0/kill?user=mira&device=phone", { method: "POST" });
  await until("the events", () => all.requests.length === 4 && some.requests.length === 1);

  const [first, , card] = bodies(all);
  const where = { topic: "owntracks/Mira/phone", device: "phone" };
  const added = { ...where, tzname: "Europe/Vienna", username: "mira", ghash: "u2edhw8" };
  assert.equal(first, { type: "location", user: "mira", ...where, message: location(100, added) });
  assert.is(card.message.name, "Mira");
  assert.equal(
    bodies(all).map(({ type }) => type),
    ["location", "transition", "card", "deviceDeleted"],
  );
  assert.is(all.requests[0].headers.authorization, basic("jane", "p@ss").authorization);
  assert.equal([bodies(some)[0].message.event, some.requests[0].headers["x-token"]], ["enter", "t"]);
});

test("a webhook is tried again after a passing fault only, and one that hangs holds up nothing", async () => {
  const elsewhere = await mockService(() => [200]);
  const answers = [
    [503],
    [200],
    [404],
    [307, {}, { location: elsewhere.url }],
    [500],
    [500],
    [500],
    [500],
    [200],
  ];
  const [flaky, hanging] = [
    await mockService((_, index) => answers[index]),
    await mockService(() => undefined),
  ];
  const companion = await start({
    timeoutSeconds: 600,
    webhooks: [{ url: hanging.url }, { url: flaky.url }],
  });
  for (const tst of [1, 2, 3, 4, 5]) await companion.report(tst);
  await until("the last event", () => flaky.requests.length === answers.length);
  assert.equal(
    bodies(flaky).map(({ message }) => message.tst),
    [1, 1, 2, 3, 4, 4, 4, 4, 5],
  );
  assert.equal([await companion.failures(), hanging.requests.length, elsewhere.requests.length], [3, 1, 0]);
});

test("a module starts, gets events, publishes and stops", async () => {
  const module = moduleOf(
    "hook.mjs",
    `import { writeFileSync } from "node:fs";
     let seen;
     export function start() { seen = []; }
     export async function onEvent({ user, message }, { publish }) { seen.push(message.tst); publish("hook/" + user, seen); }
     export function stop() { writeFileSync(new URL("stopped", import.meta.url), seen.join()); }`,
  );
  const companion = await start({ module });
  for (const tst of [1, 2]) await companion.report(tst);
  await until("both", () => companion.heard.length === 2);
  assert.equal(companion.heard, ["hook/mira [1]", "hook/mira [1,2]"]);
  await running.pop().stop();
  assert.is(readFileSync(join(module, "../stopped"), "utf8"), "1,2");
});

test("a module that throws, exits, crashes or loops misses that event and no other", async () => {
  const module = moduleOf(
    "hook.cjs",
    `const faults = {
       throws() { throw new Error("thrown"); },
       exits() { process.exit(3); },
       crashes: () => new Promise(() => setTimeout(() => { throw new Error("later"); })),
       loops() { for (;;); },
     };
     module.exports = async ({ message }, { publish }) => { await faults[message.fault]?.(); publish("hook/ok", message.tst); };`,
  );
  const companion = await start({ module, timeoutSeconds: 2 });
  for (const [n, fault] of ["throws", "exits", "crashes", "loops"].entries()) {
    await companion.report(100 + n, { fault });
    await companion.report(n + 1);
  }
  await until("the good events", () => companion.heard.length === 4);
  assert.equal(companion.heard, ["hook/ok 1", "hook/ok 2", "hook/ok 3", "hook/ok 4"]);
  assert.is(await companion.failures(), 4);
  assert.is((await companion.json("/api/0/locations?user=mira&device=phone&from=1970-01")).count, 8);
});

test("a module that does not load leaves the companion running, and is tried again once mended", async () => {
  const module = moduleOf("hook.mjs", "export function onEvent( {");
  const companion = await start({ module });
  await companion.report(1);
  await until("the failure", async () => (await companion.failures()) === 1);
  writeFile(module, 'export default (event, { publish }) => publish("hook/ok", event.type);');
  await companion.report(2);
  assert.is(await until("the event", () => companion.heard[0]), "hook/ok location");
});

test("a hook that falls far behind loses the oldest events, not the companion's memory", async () => {
  const [delivered, gate] = [[], {}];
  const opened = new Promise((resolve) => (gate.open = resolve));
  let lost = 0;
  const deliver = (json: string) => opened.then(() => void delivered.push(JSON.parse(json).type));
  const outbox = new Outbox({ name: "slow", deliver }, { warn() {} }, () => lost++);
  for (let n = 0; n < 12; n++) outbox.add({ type: n, message: "x".repeat(1_000_000) });
  gate.open();
  await outbox.close();
  assert.equal([delivered, lost], [[0, 4, 5, 6, 7, 8, 9, 10, 11], 3]);
});

test.run();
