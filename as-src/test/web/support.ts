import { request } from "node:http";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { meterOf } from "../../../host-sim/board/memory.ts";
import { createDevice } from "../../../host-sim/device.ts";
import { BUDGET } from "../../../host-sim/engines/wasm3-budget.ts";
import { startLive } from "../../../host-sim/live/live.ts";
import { ServiceClient } from "../../../host-sim/service.ts";
import { engines, HOME, inReach, street } from "../support.ts";

const ENGINES = engines();

export const basic = (password, user = "anyone") => ({
  authorization: `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}`,
});

/** One request. Unlike fetch, this can send any Host and Origin. An object is sent as JSON. */
function askPort(port, method, path, { body, headers = {} } = {}) {
  const isRaw = body === undefined || typeof body === "string" || Buffer.isBuffer(body);
  const payload = isRaw ? body : JSON.stringify(body);
  const options = { host: "127.0.0.1", port, method, path, agent: false };
  return new Promise((resolve, reject) => {
    request({ ...options, headers: { ...(!isRaw && { "content-type": "application/json" }), ...headers } })
      .on("response", async (reply) => {
        const bytes = Buffer.concat(await reply.toArray().catch((error) => (reject(error), [])));
        const json = reply.headers["content-type"] === "application/json" ? JSON.parse(bytes) : undefined;
        resolve({ status: reply.statusCode, headers: reply.headers, bytes, json });
      })
      .on("error", reject)
      .end(payload);
  });
}

function clientOf(device, live) {
  const send = (method, path, options) => askPort(live.port, method, path, options);
  return {
    device,
    live,
    send,
    get: (path, headers) => send("GET", path, { headers }),
    post: (path, body, headers) => send("POST", path, { body, headers }),
    remove: (path, headers) => send("DELETE", path, { headers }),
    async read(path, headers) {
      const reply = await send("GET", path, { headers });
      assert.is(reply.status, 200, `${path}: ${reply.bytes}`);
      return reply.json;
    },
  };
}

/**
 * A test under each engine. It gets `start`, which makes a device, has it take `logged` scans and powers it on
 * in web mode, and `wake`, which does the last step for a device made by the test. A fault fails the test.
 */
export function webTest(name, body) {
  for (const engine of ENGINES) {
    test(`${name} (${engine})`, async () => {
      const clients = [];
      async function wake(device, options) {
        clients.push(clientOf(device, await startLive(device, { wakeEveryMs: 60_000, ...options })));
        return clients.at(-1);
      }
      async function start({ scans = inReach(street(8)), logged = 0, world, live, ...options } = {}) {
        const whole = { scans, clock_set: true, networks: [HOME], ...world };
        const device = await createDevice({ engine, world: whole, ...options });
        if (logged) await device.run(logged);
        return wake(device, live);
      }
      try {
        await body({ start, wake, engine });
      } finally {
        for (const { live } of clients) await live.stop();
      }
      for (const { device } of clients) {
        assert.equal(device.faults, []);
        if (engine === "wasm3") assert.ok(device.report().wasm.peakHeapBytes <= BUDGET.heapBytes);
      }
    });
  }
}

/** Posts to a route that restarts the device, and waits until it serves again. */
export async function restartBy({ post, live }, path, body) {
  const restarted = live.until("starting").then(() => live.until("web"));
  assertOk(await post(path, body));
  await restarted;
}

/** One request to a device that is not live, with the modelled milliseconds that it took. */
export async function ask(device, request, interruption?) {
  const clients = new ServiceClient(request, "locator.local");
  const began = device.worldMs;
  const end = await device.perform({ entry: "web", service: {}, interruption }, { clients });
  if (end === "cut") device.powerCycle();
  return { ...clients.reply(), ms: device.worldMs - began };
}

/** Has each flash write of a request fail, or lose power, in each way that it can tear. No reply is status 0. */
export async function atEveryWrite(before, request, check) {
  const writesOf = (device) => meterOf(device.memory).writes;
  const undisturbed = before.clone();
  await ask(undisturbed, request);
  assert.ok(writesOf(undisturbed) > writesOf(before));
  for (let atWrite = writesOf(before) + 1; atWrite <= writesOf(undisturbed); atWrite++) {
    for (const cutsPower of [false, true]) {
      for (const tear of ["old", "new", "lost"]) {
        const device = before.clone();
        const interruption = { atWrite, cutsPower, tear };
        const { status } = await ask(device, request, interruption);
        await check(device, status, JSON.stringify(interruption));
      }
    }
  }
}

export function assertRefused(reply, status, members = {}) {
  assert.is(reply.status, status, `${reply.status} ${reply.bytes}`);
  assert.type(reply.json.error, "string");
  for (const [name, value] of Object.entries(members))
    assert.is(reply.json[name], value, String(reply.bytes));
}

export function assertOk(reply) {
  assert.equal([reply.status, reply.json], [200, { ok: true }]);
}

export function flashHolds(device, text) {
  return device.flash.keys().some((key) => Buffer.from(device.flash.get(key)).includes(text));
}
