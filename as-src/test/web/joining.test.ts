import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { gunzipSync } from "node:zlib";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { createDevice } from "../../../host-sim/device.ts";
import { WakeCause } from "../../../protocol/host-calls.ts";
import { until } from "../../../test/support/process.ts";
import { hasTool } from "../../../test/support/tools.ts";
import { accessPoint, HOME, HOME_SETTINGS, inReach, START, street } from "../support.ts";
import { assertOk, assertRefused, restartBy, webTest } from "./support.ts";

const MINUTE = 60_000;
const PROBES = [
  ["connectivitycheck.gstatic.com", "/generate_204"],
  ["captive.apple.com", "/hotspot-detect.html"],
  ["www.msftconnecttest.com", "/connecttest.txt"],
  ["www.msftconnecttest.com", "/redirect"],
  ["127.0.0.1", "/gen_204"],
];

webTest("first boot opens the SoftAP, whose portal answers each phone's probe", async ({ start }) => {
  const { get, read, live } = await start({ live: { button: false } });
  assert.equal(await read("/api/wifi/status"), {
    mode: "AP",
    ip: "127.0.0.1",
    ssid: "ESP32_Locator",
    configured: false,
  });
  assert.equal([live.accessPoint, live.led, live.mdns], ["ESP32_Locator", true, "locator"]);
  for (const [host, path] of PROBES) {
    const { status, headers, bytes } = await get(path, { host });
    assert.equal([status, headers.location], [302, `${live.url}/`]);
    assert.match(String(bytes), live.url);
    assert.not.match(String(bytes), /success/i);
  }
  assert.is((await get("/wpad.dat", { host: "wpad" })).status, 404);
  const page = await get("/?from=portal");
  assert.is(page.headers["content-encoding"], "gzip");
  assert.match(String(gunzipSync(page.bytes)), /^<!doctype html>/i);
  assert.match(String((await get("/favicon.ico")).bytes), /^<svg/);
});

webTest(
  "a wrong password is tried five times and explained, the right one joins, and forget undoes it",
  async ({ start }) => {
    const client = await start();
    const { read, post, device, live } = client;
    assertRefused(await post("/api/wifi/connect", { password: HOME.password }), 400, { field: "ssid" });
    assertRefused(await post("/api/wifi/connect", { ssid: "s".repeat(33) }), 400, { field: "ssid" });
    assertRefused(await post("/api/wifi/connect", { ssid: "Home", password: "p".repeat(65) }), 400, {
      field: "password",
    });

    await restartBy(client, "/api/wifi/connect", { ssid: "Home", password: "wrong-key" });
    const failed = await read("/api/wifi/status");
    assert.equal([failed.mode, failed.join_error.ssid, failed.join_error.reason], ["AP", "Home", "password"]);
    assert.is(device.wakes.at(-1).joins.length, 5);

    await restartBy(client, "/api/wifi/connect", {
      ssid: "Home",
      password: HOME.password,
      rssi: -97,
      more: [{}],
    });
    assert.equal(await read("/api/wifi/status"), {
      mode: "STA",
      ip: "127.0.0.1",
      ssid: "Home",
      configured: true,
    });
    assert.is(live.accessPoint, undefined);

    await restartBy(client, "/api/wifi/forget");
    assert.is((await read("/api/wifi/status")).mode, "AP");
    assert.is((await read("/api/settings")).wifi_password_set, false);
  },
);

webTest("each way of failing to join has its own reason", async ({ start }) => {
  const cases = {
    not_found: { scans: street(1) },
    no_address: { world: { networks: [{ ...HOME, fails: "dhcp" }] } },
    timeout: { world: { networks: [{ ...HOME, fails: "timeout" }] } },
  };
  for (const [reason, options] of Object.entries(cases)) {
    const { read } = await start({ ...options, settings: HOME_SETTINGS });
    assert.is((await read("/api/wifi/status")).join_error.reason, reason);
  }
});

webTest("finding the link gone, it joins again or falls back to the SoftAP", async ({ engine }) => {
  for (const [mode, scans] of [
    ["STA", inReach(street(1))],
    ["AP", street(1)],
  ]) {
    const device = await createDevice({
      engine,
      world: { scans, networks: [HOME] },
      settings: HOME_SETTINGS,
    });
    const { text, wake } = await device.call("web", {
      path: "/api/wifi/status",
      headers: { host: "locator.local" },
    });
    assert.equal([JSON.parse(text).mode, wake.joins.length], [mode, mode === "STA" ? 1 : 5]);
  }
});

webTest("it goes back to the home network after the router restarts", async ({ start }) => {
  const scans = inReach(street(10), (minute) => minute < 1 || minute >= 3);
  const { live, read } = await start({ scans, settings: HOME_SETTINGS, world: { pace: "clock" } });
  const modeIs = (mode) => until(mode, async () => (await read("/api/wifi/status")).mode === mode);
  await modeIs("STA");
  await live.skip(MINUTE);
  await until("the SoftAP", () => live.accessPoint);
  await modeIs("AP");
  await live.skip(2 * MINUTE);
  await until("the SoftAP to end", () => !live.accessPoint);
  await modeIs("STA");
});

webTest("a mesh node that refuses does not keep it from the home network", async ({ start }) => {
  const refusing = { ssid: HOME.ssid, auth: "WPA2_PSK", bssid: "10:00:00:00:00:02", rssi: -50 };
  const scans = inReach(inReach(street(1)), undefined, refusing);
  const world = { networks: [{ ...HOME, refusing: [refusing.bssid] }] };
  const { read } = await start({ scans, settings: HOME_SETTINGS, world });
  assert.is((await read("/api/wifi/status")).mode, "STA");
});

webTest("a 32-byte SSID and a 64-character key are used whole", async ({ start }) => {
  const network = { ssid: "ü".repeat(16), password: "0123456789abcdef".repeat(4) };
  const scans = inReach(street(1), undefined, { ssid: network.ssid, auth: "WPA2_PSK" });
  const client = await start({ scans, world: { networks: [network] } });
  await restartBy(client, "/api/wifi/connect", network);
  assert.is((await client.read("/api/wifi/status")).ssid, network.ssid);
});

webTest(
  "networks are listed once each, and an SSID that is not UTF-8 survives the settings form",
  async ({ start }) => {
    const odd = { ssid: `Caf${"\ufffd".repeat(20)}`, ssid_hex: `436166${"e9".repeat(20)}` };
    const names = [{ ssid: "Twice" }, { ssid: "" }, { ssid: "Twice" }, { ssid: '<b>"\\' }, odd];
    const aps = names.map((name, index) => ({ ...accessPoint(index, -40 - index), ...name }));
    const client = await start({ scans: [{ timestamp: START, aps }] });
    const { read, post } = client;
    const listed = await read("/api/wifi/scan");
    assert.equal(
      listed,
      [0, 3, 4].map((at) => ({ ...names[at], rssi: -40 - at, auth: "WPA2_PSK", channel: 1 + at })),
    );

    await restartBy(client, "/api/wifi/connect", { ...listed[2], password: "secret-key" });
    assertOk(await post("/api/settings", await read("/api/settings")));
    assert.is((await read("/api/wifi/status")).join_error.ssid_hex, odd.ssid_hex);
  },
);

webTest("joining sets the clock and dates the scans taken before", async ({ wake, engine }) => {
  const scans = inReach(street(4), (index) => index === 3);
  const device = await createDevice({
    engine,
    world: { scans, networks: [{ ...HOME, ntp: false, online: false }] },
    settings: HOME_SETTINGS,
  });
  await device.run(4);
  device.setNetworks([HOME]);
  const { read } = await wake(device, { cause: WakeCause.BUTTON });
  for (const [index, { timestamp }] of (await read("/api/scans")).entries()) {
    assert.ok(Math.abs(timestamp - scans[index].timestamp) < 5, `scan ${index} is dated ${timestamp}`);
  }
});

webTest("after a stray press it goes back to scanning, whatever polls and probes it", async ({ start }) => {
  const { get, read, live, device } = await start({
    logged: 1,
    live: { cause: WakeCause.BUTTON, wakeEveryMs: 5 },
  });
  await read("/api/status");
  await live.skip(8 * MINUTE);
  await get("/generate_204", { host: PROBES[0][0] });
  for (const path of ["/", "/api/session", "/api/wifi/status"]) await get(path);
  assert.ok((await read("/api/status")).sleeps_in <= 120);
  await live.skip(2 * MINUTE);
  await live.until("scanning");
  assert.equal([device.wakes[1].end, live.led], ["sleep", false]);
});

webTest("using the API keeps it awake, and a first set-up gets longer", async ({ start }) => {
  for (const [minutes, settings] of [
    [10, HOME_SETTINGS],
    [30, undefined],
  ]) {
    const { read, live } = await start({ settings });
    for (let turn = 0; turn < 3; turn++) {
      await read("/api/scans");
      const left = (await read("/api/status")).sleeps_in;
      assert.ok(left > 60 * minutes - 60 && left <= 60 * minutes, `${left} s are left`);
      await live.skip((minutes - 1) * MINUTE);
    }
    await live.skip(MINUTE);
    await live.until("scanning");
  }
});

if (hasTool("dig")) {
  webTest("dig gets well-formed answers, with and without EDNS", async ({ start }) => {
    const { live } = await start();
    async function dig(...args) {
      const server = ["@127.0.0.1", "-p", String(live.dnsPort), "-r", "+time=20", "+notcp"];
      const { stdout } = await promisify(execFile)("dig", [...server, ...args]);
      assert.not.match(stdout, /warning|malformed|mismatch|bad packet/i);
      return stdout;
    }
    const longest = `${["a", "b", "c"].map((letter) => letter.repeat(63)).join(".")}.${"d".repeat(61)}`;
    for (const [edns, additional] of [
      ["+edns", 1],
      ["+noedns", 0],
    ]) {
      for (const name of ["CaPtive.apple.com", longest]) {
        const answer = await dig(edns, name, "A");
        assert.match(answer, new RegExp(`NOERROR[^]*ANSWER: 1, AUTHORITY: 0, ADDITIONAL: ${additional}`));
        assert.match(answer, new RegExp(`^${name}\\.\\s+1\\s+IN\\s+A\\s+127\\.0\\.0\\.1$`, "m"));
      }
      for (const type of ["AAAA", "TYPE65"])
        assert.match(await dig(edns, "example.org", type), /NOERROR[^]*ANSWER: 0,/);
    }
    assert.match(await dig("+edns=1", "+noednsnegotiation", "example.org"), "status: BADVERS");
    assert.match(await dig("+noedns", "+opcode=status", "example.org"), "status: NOTIMP");
    assert.match(await dig("+noedns", "+header-only"), "status: FORMERR");
  });
}

test.run();
