import { once } from "node:events";
import { connect } from "node:net";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Limit, WakeCause } from "../../protocol/host-calls.ts";
import { until } from "../../test/support/process.ts";
import { createDevice } from "../device.ts";
import { startLive } from "../live/live.ts";
import { code, puppet, room, scansOf } from "./puppet.ts";

async function withLive(options, use) {
  const device = await createDevice({ world: { scans: scansOf(5) }, ...options });
  const live = await startLive(device, { wakeEveryMs: 1 });
  try {
    await use(live, device);
  } finally {
    await live.stop();
  }
}

test("requests queue, and those past the chip's limits never reach the module", () =>
  withLive({}, async ({ url, port }) => {
    const status = async (path, headers) => (await fetch(url + path, { headers })).status;
    const all = await Promise.all(Array.from({ length: 12 }, () => status("/api/settings")));
    assert.equal(all, Array(12).fill(200));
    assert.is(await status(`/${"x".repeat(Limit.URI_BYTES)}`), 414);
    assert.is(await status("/", { padding: "x".repeat(Limit.REQUEST_HEADER_BYTES) }), 431);

    const quitter = connect(port, "127.0.0.1").resume();
    quitter.end(`POST /api/settings HTTP/1.1\r\nHost: 127.0.0.1:${port}\r\nContent-Length: 99\r\n\r\n{`);
    await once(quitter, "close");
    assert.match(await (await fetch(url)).text(), /<!doctype html>/i);
  }));

test("a restart comes back to web mode, and skipped time ends it", () =>
  withLive({}, async (live, device) => {
    await fetch(`${live.url}/api/wifi/forget`, { method: "POST" });
    await until("the restart", () => device.wakes.length > 1);
    await live.until("web");
    await live.skip(3_600_000);
    await until("sleep", () => live.state === "scanning");
    assert.equal(
      device.wakes.slice(0, 2).map(({ end }) => end),
      ["restart", "sleep"],
    );
    assert.is(device.wakes[1].cause, WakeCause.RESTART);
    assert.equal(device.faults, []);
  }));

test("a chip that BOOT cannot wake is reset with the button held", () =>
  withLive({ board: { BUTTON_WAKES: 0 }, settings: { boot_mode: 1 } }, async (live, device) => {
    await fetch(`${live.url}/api/sleep`, { method: "POST" });
    await live.until("scanning");
    live.pressBoot();
    await live.until("web");
    assert.is(device.wakes.at(-1).cause, WakeCause.POWER_ON);
  }));

test("a device that was stopped in web mode runs on as before", () =>
  withLive({}, async (live, device) => {
    await live.stop();
    await live.stop();
    assert.is((await device.run(2)).cycles, 2);
    assert.is((await device.exportScans()).length, 2);
  }));

test("a service call answers one request, takes no world time and is not metered", async () => {
  const reply = [
    ["http_begin", "201 Created", "X-Kind: test\n"],
    ["http_write", "done"],
    ["http_end", 0],
  ];
  const steps = [
    ["http_field", "x-ASKED", room(9)],
    ["http_read", room(9)],
    ["kv_set", "key", "1"],
    ...reply,
  ];
  const device = await puppet(steps, { others: { bad: [code(0x00)] } });
  const { worldMs } = device;
  const request = { method: "POST", path: "/", headers: { "X-Asked": "yes" }, body: "hello" };
  const { status, headers, text, aborted } = await device.call("scan", request);
  assert.equal([status, headers, text, aborted], [201, { "x-kind": "test" }, "done", false]);
  assert.equal([device.filled(0).toString(), device.filled(1).toString()], ["yes", "hello"]);
  assert.equal([device.worldMs, device.report().flash.writes, device.flash.keys()], [worldMs, 0, ["key"]]);
  assert.match(await device.call("bad", request).catch(String), "bad: unreachable executed");
});

test.run();
