import { test } from "uvu";
import * as assert from "uvu/assert";
import { createDevice } from "../../../host-sim/device.ts";
import { HOME, HOME_SETTINGS, inReach, street } from "../support.ts";
import { ask, assertOk, assertRefused, atEveryWrite, flashHolds, restartBy, webTest } from "./support.ts";

const WORK = { ssid: "Work", password: "work-key" };
const PHONE = { ssid: 'Mira\'s "phone" ü', password: " phone-key " };
const CAFE = { ssid: "Café" };
const ODD = { ssid: `A${"\ufffd".repeat(31)}`, ssid_hex: `41${"e9".repeat(31)}`, password: "odd-one-key" };

const shown = (networks) => networks.map(({ password, ...name }) => ({ ...name, password_set: !!password }));

/** The record holds exactly these, as docs/formats.md has it. */
function assertStored({ flash }, networks) {
  const fields = networks.flatMap(({ ssid, ssid_hex, password = "" }) => [
    ssid_hex ? Buffer.from(ssid_hex, "hex") : Buffer.from(ssid),
    Buffer.from(password),
  ]);
  const records = flash.keys().filter((key) => key.startsWith("networks"));
  assert.equal(
    records.map((key) => [...flash.get(key)]),
    networks.length ? [[1, ...fields.flatMap((field) => [field.length, ...field])]] : [],
  );
}

webTest("reading gives no passwords, and posting back keeps each by its SSID", async ({ start }) => {
  const networks = [WORK, PHONE, CAFE, ODD];
  const { read, post, device } = await start({ settings: { wifi_networks: networks } });
  assertStored(device, networks);
  const { wifi_networks: listed } = await read("/api/settings");
  assert.equal(listed, shown(networks));

  assertOk(await post("/api/settings", { wifi_networks: listed.slice(1).reverse() }));
  assertOk(await post("/api/settings", { max_aps: 5 }));
  assertStored(device, [ODD, CAFE, PHONE]);

  const changed = [{ ...ODD, password: "" }, { ...CAFE, password: "cafe-key" }, { ssid: "café" }];
  assertOk(await post("/api/settings", { wifi_networks: [...changed, { ssid: PHONE.ssid }] }));
  assertStored(device, [...changed, PHONE]);

  for (const wifi_networks of [[], null]) {
    assertOk(await post("/api/settings", { wifi_networks: [WORK] }));
    assertOk(await post("/api/settings", { wifi_networks }));
    assertStored(device, []);
  }
});

const BAD = [
  [WORK, /must be a list/],
  ["", /must be a list/],
  [[..."12345678"].map((ssid) => ({ ssid })), /^Network 8 .* room for 7/],
  [[CAFE, WORK, CAFE], /^Network 3 .* same ssid/],
  [[WORK, { ssid_hex: "576f726b" }], /^Network 2 .* same ssid/],
  ...["Work", null, [WORK]].map((entry) => [[entry], /must be an object/]),
  ...[undefined, "", "ü".repeat(17), "s".repeat(4000)].map((ssid) => [[{ ssid }], /ssid of 1 to 32 bytes/]),
  ...[7, ["Work"]].map((ssid) => [[{ ssid }], /ssid that is not text/]),
  ...["4", "zz", "41".repeat(33), 41].map((ssid_hex) => [[{ ...WORK, ssid_hex }], /ssid_hex/]),
  ...["short", "sevench", "p".repeat(65)].map((password) => [[{ ...WORK, password }], /8 to 64 bytes/]),
  [[{ ...WORK, password: 12345678 }], /password that is not text/],
  [[{ ...WORK, password: "line\nbreak" }], /control characters/],
  [[{ ssid: "Other", pasword: "misspelt" }], /member other than/],
  [[{ ssid: "Work", password_set: "yes" }], /true or false/],
  [[{ ssid: "Renamed", password_set: true }], /none is stored/],
];

webTest("a bad list is refused with its cause, and changes nothing", async ({ start }) => {
  const { read, post, device } = await start({ settings: { wifi_networks: [WORK] } });
  const before = await read("/api/settings");
  for (const [wifi_networks, cause] of BAD) {
    const reply = await post("/api/settings", { max_aps: 5, wifi_networks });
    assertRefused(reply, 400, { field: "wifi_networks" });
    assert.match(reply.json.error, cause);
  }
  const whole = JSON.stringify({ wifi_networks: [{ ssid: "a" }, { ssid: "b", password: "" }] });
  for (let end = whole.indexOf("["); end < whole.length; end++) {
    const error = "The body must be one JSON object in UTF-8.";
    assertRefused(await post("/api/settings", whole.slice(0, end)), 400, { error });
  }
  assert.equal(await read("/api/settings"), before);
  assertStored(device, [WORK]);
});

webTest("a failed write saves all or nothing, and a cut leaves each record whole", async ({ engine }) => {
  const settings = { ...HOME_SETTINGS, wifi_networks: [WORK] };
  const before = await createDevice({ engine, world: { scans: street(1) }, settings });
  const change = JSON.stringify({ wifi_ssid: "Moved", wifi_networks: [PHONE, CAFE] });
  for (const [path, body, ssid, networks] of [
    ["/api/settings", change, "Moved", [PHONE, CAFE]],
    ["/api/wifi/forget", "", "", []],
  ]) {
    const [old, between, changed] = [
      [HOME.ssid, shown([WORK])],
      [HOME.ssid, shown(networks)],
      [ssid, shown(networks)],
    ].map((state) => JSON.stringify(state));
    const allowed = { 200: [changed], 507: [old], 0: [old, between, changed] };
    await atEveryWrite(before, { method: "POST", path, body }, async (device, status, where) => {
      const { wifi_ssid, wifi_networks } = JSON.parse((await ask(device, { path: "/api/settings" })).text);
      const state = JSON.stringify([wifi_ssid, wifi_networks]);
      assert.ok(allowed[status].includes(state), `${where}: ${status} left ${state}`);
    });
  }
});

webTest("choosing a home network keeps the others, and forgetting drops them all", async ({ start }) => {
  const client = await start({ settings: { wifi_networks: [WORK] } });
  await restartBy(client, "/api/wifi/connect", HOME);
  assertStored(client.device, [WORK]);
  await restartBy(client, "/api/wifi/forget");
  const { mode, configured } = await client.read("/api/wifi/status");
  assert.equal([mode, configured], ["AP", false]);
  assert.not.ok(flashHolds(client.device, WORK.password));
});

webTest("the status names the further network that was joined, or was missed", async ({ start }) => {
  const scans = inReach(street(1), undefined, { ssid: WORK.ssid, auth: "WPA2_PSK", rssi: -50 });
  const settings = { ...HOME_SETTINGS, wifi_networks: [PHONE, WORK] };
  const atWork = await start({ scans, world: { networks: [WORK] }, settings });
  assert.equal(await atWork.read("/api/wifi/status"), {
    mode: "STA",
    ip: "127.0.0.1",
    ssid: WORK.ssid,
    configured: true,
  });
  const away = await start({ scans: street(1), settings: { wifi_networks: [WORK] } });
  const { mode, configured, join_error } = await away.read("/api/wifi/status");
  assert.equal([mode, configured, join_error.ssid, join_error.reason], ["AP", true, WORK.ssid, "not_found"]);
});

test.run();
