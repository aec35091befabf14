import { test } from "uvu";
import * as assert from "uvu/assert";
import { NO_WAIT_WARNING, SETTINGS } from "../../../protocol/settings.ts";
import { assertOk, assertRefused, flashHolds, webTest } from "./support.ts";

const PEM = `-----BEGIN CERTIFICATE-----\r\n${"QUJD".repeat(16)}\r\n-----END CERTIFICATE-----\r\n`;
const FILLED = {
  any: (size) => 'é"\\'.padEnd(size - 1, "s"),
  "wifi-key": (size) => "f".repeat(size),
  "mqtt-url": (size) => "mqtts://broker.example:8883/".padEnd(size, "t"),
  "web-url": (size) => "https://where.example/".padEnd(size, "p"),
  "http-url": (size) => "http://probe.example/".padEnd(size, "p"),
  host: (size) => ":123".padStart(size, "h"),
  email: (size) => "@mail.example".padStart(size, "m"),
  pem: (size) => PEM.padEnd(size, "\n"),
};

const NETWORKS = [..."1234567"].map((digit) => ({ ssid: digit.repeat(32), password: digit.repeat(64) }));

function largest(setting) {
  if (setting.type === "networks") return NETWORKS;
  return setting.type === "text" ? FILLED[setting.form](setting.maxBytes) : (setting.max ?? true);
}
const LARGEST = Object.fromEntries(SETTINGS.map((setting) => [setting.key, largest(setting)]));
const shown = (valueOf, secretsSet) =>
  Object.fromEntries(
    SETTINGS.map((setting) =>
      setting.setFlag ? [setting.setFlag, secretsSet] : [setting.key, valueOf(setting)],
    ),
  );
const cookieOf = (reply) => ({ cookie: reply.headers["set-cookie"][0].split(";")[0] });
const writesOf = (device) => device.report().flash.writes;

webTest("a new device has the defaults, and every setting keeps its largest value", async ({ start }) => {
  const { read, post, device } = await start();
  assert.equal(
    await read("/api/settings"),
    shown((setting) => setting.default, false),
  );
  const saved = await post("/api/settings", LARGEST);
  assertOk(saved);
  assert.equal(await read("/api/settings", cookieOf(saved)), {
    ...shown(largest, true),
    wifi_networks: NETWORKS.map(({ ssid }) => ({ ssid, password_set: true })),
  });

  const writes = writesOf(device);
  assertOk(await post("/api/settings", LARGEST, cookieOf(saved)));
  assertOk(await post("/api/settings", await read("/api/settings", cookieOf(saved)), cookieOf(saved)));
  assert.is(writesOf(device), writes, "nothing changed, so nothing is written");
});

webTest("posting back the defaults writes nothing", async ({ start }) => {
  const { read, post, device } = await start();
  const settings = await read("/api/settings");
  const writes = writesOf(device);
  assertOk(await post("/api/settings", settings));
  assertOk(await post("/api/settings", { api_key: null }));
  assertOk(await post("/api/settings", { api_key: "", web_password: "", mqtt_password: "", mqtt_ca: null }));
  assert.is(writesOf(device), writes);
});

const BAD = [
  ...SETTINGS.flatMap(({ key, type, min, max }) => {
    if (type === "networks") return [[key, "Work"]];
    if (type === "text")
      return [
        [key, 7],
        [key, `${LARGEST[key]}x`],
      ];
    return type === "flag"
      ? [
          [key, "true"],
          [key, null],
        ]
      : [
          [key, min - 1],
          [key, max + 1],
          [key, min + 0.5],
          [key, String(min)],
        ];
  }),
  ["scan_interval", 2 ** 32 + 60],
  ["scan_interval", 1e300],
  ["scan_interval", { seconds: 60 }],
  ["mqtt_url_log", "http://broker/topic"],
  ["mqtt_url_log", "mqtt://broker"],
  ["mqtt_url_last", "mqtt://broker:70000/topic"],
  ["mqtt_url_last", "mqtt://user:secret@broker/topic"],
  ["mqtt_url_all", "mqtt://broker/locator/#"],
  ["mqtt_url_all", "mqtt://broker/+/all"],
  ["mqtt_username", "nul\0"],
  ["api_key", "key\r\nHost: elsewhere"],
  ["geolocate_url", "ftp://where.example/"],
  ["probe_url", "https://probe.example/"],
  ["ntp_server", "ntp://pool.ntp.org"],
  ["portal_email", "mira@home"],
  ["wifi_password", "sevench"],
  ["mqtt_ca", "not a certificate"],
  ["mqtt_ca", `${PEM}-----BEGIN EC PRIVATE KEY-----`],
  ['scan_"intervall"', 60],
];

webTest("a bad value is refused by name, and nothing of its request is saved", async ({ start }) => {
  const { read, post } = await start();
  const before = await read("/api/settings");
  const good = JSON.stringify({
    max_aps: 20,
    mqtt_ca: PEM,
    web_password: "hunter22",
    wifi_networks: NETWORKS,
  }).slice(0, -1);
  for (const [field, value] of BAD) {
    assertRefused(
      await post("/api/settings", `${good},${JSON.stringify({ [field]: value }).slice(1)}`),
      400,
      { field },
    );
  }
  for (const body of ["", "[]", good, `${good}}}`, "max_aps=20", Buffer.from(`${good}}`, "utf16le")]) {
    assertRefused(await post("/api/settings", body), 400);
  }
  assertRefused(await post("/api/settings", `${good}}`.padEnd(40_000)), 413);
  assertRefused(
    await post("/api/settings", `${good}}`.padEnd(40_000), { "transfer-encoding": "chunked" }),
    413,
  );
  assert.equal(await read("/api/settings"), before);
});

webTest("an empty API key keeps the stored one, and other empty text clears", async ({ start }) => {
  const { read, post, device } = await start({
    settings: { api_key: "k-123", mqtt_password: "p-456", mqtt_ca: PEM, ntp_server: "time.example" },
  });
  assertOk(await post("/api/settings", { api_key: "", mqtt_password: "", mqtt_ca: "", ntp_server: "" }));
  const { api_key_set, mqtt_password_set, mqtt_ca_set, ntp_server } = await read("/api/settings");
  assert.equal(
    [api_key_set, mqtt_password_set, mqtt_ca_set, ntp_server],
    [true, false, false, "pool.ntp.org"],
  );
  assertOk(await post("/api/settings", { api_key: null }));
  assert.is((await read("/api/settings")).api_key_set, false);
  assert.not.ok(flashHolds(device, "k-123"));
});

webTest(
  "sending the newest 500 at every wake is warned of, in the status and on the console",
  async ({ start }) => {
    const { read, post, device } = await start({ settings: { mqtt_url_all: "mqtt://127.0.0.1:1/all" } });
    const printed = () => device.console.filter((line) => line === NO_WAIT_WARNING).length;
    await read("/api/session");
    assert.is(printed(), 1, "at the start of web mode");
    for (const [change, warnings] of [
      [{ mqtt_wait_cycles: 0 }, [NO_WAIT_WARNING]],
      [{ mqtt_wait_cycles: 1 }, [NO_WAIT_WARNING]],
      [{ mqtt_wait_cycles: 2 }, []],
      [{ mqtt_wait_cycles: 0, mqtt_url_all: "" }, []],
    ]) {
      const before = printed();
      assertOk(await post("/api/settings", change));
      assert.equal((await read("/api/status")).warnings, warnings);
      assert.is(printed() - before, warnings.length);
    }
  },
);

test.run();
