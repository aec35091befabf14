import { createSocket } from "node:dgram";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { runLocator, scratchFolder, startLocator, until } from "../../test/support/process.ts";
import { readFlashFile, writeFlashFile } from "../flash/file.ts";
import { Flash } from "../flash/flash.ts";
import { parseWorld, readWorld } from "../world/world.ts";
import { ENGINES, scansOf, START } from "./puppet.ts";

const cwd = scratchFolder();
const path = (name) => join(cwd, name);
const save = (name, value) =>
  writeFileSync(path(name), Buffer.isBuffer(value) ? value : JSON.stringify(value));
const read = (name) => JSON.parse(readFileSync(path(name), "utf8"));
const sim = (flags) => runLocator(["sim", "--world", "world.json", ...flags.split(" ")], { cwd });

async function refusal(action) {
  try {
    await action();
  } catch (error) {
    assert.is(error.name, "InputError", error.stack);
    return error.message;
  }
  assert.unreachable("it was accepted");
}

save("scans.json.gz", gzipSync(JSON.stringify(scansOf(30).map((scan, id) => ({ id, ...scan })))));
save("world.json", { scans: "scans.json.gz", clock_set: true });

test("--cycles keeps its flash, exports, reports, and writes the same under either engine", async () => {
  save("settings.json", Buffer.from('\ufeff{"scan_interval": 600}\r\n', "utf16le"));
  for (const engine of ENGINES) {
    const flags = `--flash ${engine}.bin --settings settings.json --engine ${engine} --report report.json`;
    assert.is((await sim(`${flags} --cycles 99`)).code, 0);
    const { cycles, faults, flash, energy, wasm } = read("report.json");
    assert.equal([cycles, faults, flash.erases], [30, 0, 0]);
    assert.is(flash.keys, readFlashFile(path(`${engine}.bin`)).keys().length);
    assert.is(Math.floor(energy.seconds / 30 / 10), 60);
    assert.is(wasm?.peakHeapBytes > 10_000, engine === "wasm3");
    assert.ok(readFileSync(path(`${engine}.bin`)).equals(readFileSync(path("v8.bin"))));
  }
  await sim("--flash v8.bin --cycles 0 --export out/scans.json");
  const times = read("out/scans.json").map(({ timestamp }) => timestamp);
  assert.equal(
    times,
    scansOf(30).map(({ timestamp }) => timestamp),
  );
});

test("an export to /dev/stdout is alone there", async () => {
  const { stdout, stderr } = await sim("--cycles 2 --export /dev/stdout");
  assert.is(JSON.parse(stdout).length, 2);
  assert.match(stderr, "Wakes: 2.");
});

test("--cut-after ends the run with 0, and the completed wakes are kept", async () => {
  const { code, stdout } = await sim("--cycles 30 --cut-after 12 --report report.json --export cut.json");
  const { cycles, flash } = read("report.json");
  assert.equal([code, flash.writes], [0, 12]);
  assert.match(stdout, "Power was cut");
  assert.ok(cycles > 0 && [cycles, cycles + 1].includes(read("cut.json").length));
});

test("bad flags and settings name their cause, and save nothing", async () => {
  save("bad.json", { scan_interval: 5 });
  save("misspelt.json", { scan_intervall: 60, wifi_password_set: true });
  const busy = createServer().listen(0, "127.0.0.1").unref();
  await once(busy, "listening");
  const cases = [
    ["--seed 1", "--cycles <n> to run wakes"],
    ["--cycles 1 --export world.json", "name the same file"],
    ["--cycles 1.5", "whole number"],
    ["--cycles 1 --port 80", "cannot be used with"],
    ["--cycles 1 --settings bad.json --flash never.bin", "scan_interval"],
    ["--cycles 1 --settings misspelt.json --flash never.bin", "has no setting scan_intervall\n"],
    [`--port ${busy.address().port}`, "another program is using it"],
  ];
  for (const [flags, cause] of cases) {
    const { code, stderr } = await sim(flags);
    assert.is(code, 1);
    assert.match(stderr, cause);
    assert.not.match(stderr, "    at ");
  }
  assert.not.ok(existsSync(path("never.bin")));
});

test("a bad world names the field", async () => {
  const network = (fields) => ({ scans: [], networks: [{ ssid: "Cafe", ...fields }] });
  const cases = [
    [[], "expected object"],
    [{}, "scans: must be a list of scans or the name of a scan file"],
    [{ scans: [], pace: "fast" }, "pace"],
    [{ scans: [], clockset: true }, "clockset"],
    [{ scans: [{ timestamp: START, aps: [{ bssid: "nope" }] }] }, "scans[0].aps[0].bssid"],
    [{ scans: "missing.json" }, "no such file"],
    [network({ online: "yes" }), "networks[0].online"],
    [network({ routes: { "*": "127.0.0.1:80" } }), "must be host:port"],
    [network({ routes: { "*:80": "elsewhere.invalid:80" } }), "must lead to a loopback address"],
    [network({ routes: { "*:80": "127.0.0.1.invalid:80" } }), "must lead to a loopback address"],
  ];
  for (const [world, cause] of cases)
    assert.match(await refusal(() => parseWorld(world, path("w.json"))), cause);
  assert.match(await refusal(() => readWorld(cwd)), "directory");
  save("latin.json", Buffer.from(JSON.stringify(network({ ssid: "Café" })), "latin1"));
  assert.match(await refusal(() => readWorld(path("latin.json"))), "save it as UTF-8");
});

test("a file that is no whole flash file is refused", async () => {
  writeFlashFile(path("good.bin"), new Flash());
  const good = readFileSync(path("good.bin"));
  const cases = [
    [Buffer.from("{}"), "not a flash file"],
    [good.subarray(0, 1000), "damaged"],
    [Buffer.from(good).fill(2, 7, 8), "version 2"],
  ];
  for (const [bytes, cause] of cases) {
    save("other.bin", bytes);
    assert.match(await refusal(() => readFlashFile(path("other.bin"))), cause);
  }
});

test("--port serves, saves as it goes, sleeps, and wakes at each kind of BOOT", async () => {
  save("scanning.json", { boot_mode: 1 });
  const flags =
    "sim --world world.json --flash live.bin --settings scanning.json --port 0 --export live.json";
  const running = startLocator(flags.split(" "), { cwd });
  try {
    const printed = /Device page: (\S+)\/\nDNS: \S+:(\d+)\n.* POST (\S+)/;
    const [, url, dnsPort, bootUrl] = await until("the addresses", () => printed.exec(running.stdout));
    const post = (route, body = {}) =>
      fetch(url + route, {
        method: "POST",
        headers: { "Content-Type": "application/json" },
        body: JSON.stringify(body),
      });
    const count = async () => (await (await fetch(`${url}/api/scans`)).json()).length;

    const dns = createSocket("udp4").unref();
    dns.send(Buffer.from("123401000001000000000000016100" + "00010001", "hex"), Number(dnsPort), "127.0.0.1");
    assert.equal(
      [...(await once(dns, "message", { signal: AbortSignal.timeout(60_000) }))[0].subarray(-4)],
      [127, 0, 0, 1],
    );

    const before = readFileSync(path("live.bin"));
    assert.equal(await (await post("/api/settings", { scan_interval: 90 })).json(), { ok: true });
    assert.not.ok(readFileSync(path("live.bin")).equals(before));

    const presses = [
      () => running.child.stdin.write("\n"),
      () => running.child.kill("SIGUSR2"),
      () => fetch(bootUrl, { method: "POST" }),
    ];
    for (const [n, press] of presses.entries()) {
      await post("/api/sleep");
      await until("sleep", () => running.stdout.split("is scanning").length === n + 2);
      assert.is(await count().catch(() => "unreachable"), "unreachable");
      if (n === 0) await until("scans", () => readFlashFile(path("live.bin")).keys().length > 5);
      await press();
      await until("the page", count);
    }
  } finally {
    assert.is(await running.stop(), 0);
  }
  assert.is(running.stderr, "");
  assert.is(read("live.json")[0].timestamp, START);
});

test.run();
