import { test } from "uvu";
import * as assert from "uvu/assert";
import { Flash } from "../../../host-sim/flash/flash.ts";
import { LegacyType } from "../../../protocol/host-calls.ts";
import { freePort } from "../../../test/support/process.ts";
import { HOME, HOME_SETTINGS, inReach, recordingBroker, START, street } from "../support.ts";
import { assertOk, assertRefused, webTest } from "./support.ts";

const NOT_AUTHORIZED = Buffer.of(0x20, 2, 0, 5);

webTest("status shows the log, the backlog and the last uplink", async ({ start }) => {
  const broker = await recordingBroker();
  const { read } = await start({
    scans: inReach(street(5), (at) => at < 2),
    logged: 5,
    world: { battery_mv: 3900 },
    board: { MAX_STORED_SCANS: 20 },
    settings: { ...HOME_SETTINGS, mqtt_url_log: broker.url("log") },
    patienceMs: 20_000,
  });
  const { log, backlog, lost, last_uplink, last_fault, battery_mv, flash_mounted } =
    await read("/api/status");
  assert.equal(log, { scans: 5, first_id: 1, next_id: 6, used_percent: 25 });
  assert.equal([backlog, lost, last_fault, battery_mv, flash_mounted], [3, 0, null, 3900, true]);
  assert.equal(last_uplink, {
    ok: true,
    via: "home",
    time: last_uplink.time,
    last_success: last_uplink.time,
  });
  assert.ok(Math.abs(last_uplink.time - (START + 60)) < 30);
});

webTest("status says why the last uplink failed", async ({ start }) => {
  const refusing = await recordingBroker({ onPacket: () => NOT_AUTHORIZED });
  const dropping = await recordingBroker({ onPacket: ({ cmd }) => (cmd === "publish" ? "drop" : undefined) });
  const cases = [
    [{ mqtt_url_log: refusing.url("log") }, /user or password/],
    [{ mqtt_url_log: dropping.url("log") }, /broke while sending/],
    [{ mqtt_url_log: refusing.url("log"), wifi_password: "wrong-key" }, /network refused the password/],
    [{ mqtt_url_log: `mqtt://127.0.0.1:${await freePort()}/log` }, /could not be reached/],
    [
      { mqtt_url_log: refusing.url("log") },
      /broker did not answer\./,
      { networks: [{ ...HOME, online: false }] },
    ],
  ];
  for (const [settings, error, world] of cases) {
    const { read } = await start({
      logged: 1,
      world,
      settings: { ...HOME_SETTINGS, ...settings },
      patienceMs: 20_000,
    });
    const { last_uplink, backlog } = await read("/api/status");
    assert.equal([last_uplink.ok, last_uplink.last_success, backlog], [false, null, 1]);
    assert.match(last_uplink.error, error);
  }
});

webTest("web mode comes up on flash that did not mount, and says so", async ({ start }) => {
  const flash = new Flash();
  flash.makeUnmountable();
  const { read, post, remove } = await start({ flash, logged: 1 });
  const status = await read("/api/status");
  assert.equal([status.flash_mounted, status.log.scans, status.last_uplink], [false, 0, null]);
  assert.match(status.last_fault.text, /flash/);
  assert.equal([await read("/api/scans"), await read("/api/blocklist")], [[], []]);
  assert.is((await read("/api/settings")).scan_interval, 60);
  const changes = [
    await post("/api/settings", { max_aps: 5 }),
    await post("/api/wifi/connect", HOME),
    await remove("/api/scans"),
    await remove("/api/blocklist"),
  ];
  for (const reply of changes) assertRefused(reply, 507, { error: "Not saved: the flash did not mount." });
});

webTest(
  "the blocklist is listed with or without reasons, and emptied by name or whole",
  async ({ start }) => {
    const names = ["Café & Bar+", "=1+1", Buffer.of(0x41, 0xff), "Last"];
    const flash = new Flash();
    names.forEach((name, slot) => flash.setLegacy(`bl${slot}`, LegacyType.STRING, name));
    flash.setLegacy("bl_head", LegacyType.U8, 0);
    flash.setLegacy("bl_count", LegacyType.U8, names.length);
    const { read, remove } = await start({ flash });
    assert.equal(await read("/api/blocklist"), names.map(String));
    const explanation = "ESP32_Locator had blocked it.";
    assert.equal((await read("/api/blocklist?details=1"))[2], {
      ssid: "A\ufffd",
      ssid_hex: "41ff",
      reason: "imported",
      explanation,
    });

    assertOk(await remove(`/api/blocklist?${new URLSearchParams({ ssid: names[0] })}`));
    assertOk(await remove("/api/blocklist?ssid_hex=41FF"));
    for (const query of ["ssid=last", "ssid="]) assertRefused(await remove(`/api/blocklist?${query}`), 404);
    assertRefused(await remove("/api/blocklist?name=Last"), 400, { field: "ssid" });
    assert.equal(await read("/api/blocklist"), ["=1+1", "Last"]);
    assertOk(await remove("/api/blocklist"));
    assert.equal(await read("/api/blocklist"), []);
  },
);

test.run();
