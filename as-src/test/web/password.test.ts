import { pbkdf2Sync } from "node:crypto";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { createDevice } from "../../../host-sim/device.ts";
import { Flash } from "../../../host-sim/flash/flash.ts";
import { street } from "../support.ts";
import { ask, atEveryWrite, basic, webTest } from "./support.ts";

const PASSWORD = "grüne:Wiese 7";
const SALT = Buffer.alloc(16, 7);
const WEB_PASSWORD_ID = 19;
const u32 = (number) => Buffer.from(Uint32Array.of(number).buffer);
const keyOf = (iterations) => pbkdf2Sync(PASSWORD, SALT, iterations, 32, "sha256");
const VERSION_1 = Buffer.of(1, ...SALT, ...keyOf(128));

/** The password is the only setting of these devices. */
const storedHash = ({ flash }) => Buffer.from(flash.get("configa") ?? flash.get("configb")).subarray(3);

function deviceWithHash(engine, hash) {
  const flash = new Flash();
  flash.set("configa", Buffer.of(1, WEB_PASSWORD_ID, hash.length, ...hash));
  return createDevice({ engine, flash, world: { scans: street(1) } });
}

function assertHashOf(password, hash) {
  const key = pbkdf2Sync(password, hash.subarray(1, 17), 16_000, 32, "sha256");
  assert.equal(hash, Buffer.of(2, ...hash.subarray(1, 17), ...key, ...u32(16_000)));
}

const WAYS_IN = {
  form: (password) => ({ method: "POST", path: "/api/login", body: JSON.stringify({ password }) }),
  basic: (password) => ({ path: "/api/settings", headers: basic(password) }),
};

webTest("the web password is stored as salted PBKDF2, with its count", async ({ engine }) => {
  const salts = new Set();
  for (const length of [1, 55, 64, 65, 119, 128]) {
    const password = "password".repeat(16).slice(0, length);
    const settings = { web_password: password };
    const hash = storedHash(
      await createDevice({ engine, seed: length, world: { scans: street(1) }, settings }),
    );
    assertHashOf(password, hash);
    salts.add(hash.toString("hex", 1, 17));
  }
  assert.is(salts.size, 6);
});

webTest("a weaker hash lets its owner in by either way, and is then renewed", async ({ engine }) => {
  for (const weak of [VERSION_1, Buffer.of(2, ...SALT, ...keyOf(1000), ...u32(1000))]) {
    for (const request of Object.values(WAYS_IN)) {
      const device = await deviceWithHash(engine, weak);
      assert.is((await ask(device, request("wrong"))).status, 401);
      assert.equal(storedHash(device), weak);
      assert.is((await ask(device, request(PASSWORD))).status, 200);
      const renewed = storedHash(device);
      assertHashOf(PASSWORD, renewed);
      device.powerCycle();
      assert.is((await ask(device, request(PASSWORD))).status, 200);
      assert.equal(storedHash(device), renewed);
    }
  }
});

webTest("a cut or a failed write while renewing locks nobody out or in", async ({ engine }) => {
  const before = await deviceWithHash(engine, VERSION_1);
  await atEveryWrite(before, WAYS_IN.form(PASSWORD), async (device, status, where) => {
    assert.ok(status === 200 || status === 0, where);
    assert.is((await ask(device, WAYS_IN.basic("wrong"))).status, 401, where);
    assert.is((await ask(device, WAYS_IN.basic(PASSWORD))).status, 200, where);
  });
});

webTest("a hash that cannot be understood matches no password", async ({ engine }) => {
  const rest = VERSION_1.subarray(1);
  for (const hash of [
    Buffer.of(3, ...rest, ...u32(128)),
    Buffer.of(2, ...rest),
    Buffer.of(2, ...rest, ...u32(-1)),
  ]) {
    const device = await deviceWithHash(engine, hash);
    for (const password of [PASSWORD, "wrong"])
      assert.is((await ask(device, WAYS_IN.basic(password))).status, 401);
  }
});

webTest("a check takes about a modelled second, which Basic auth pays once", async ({ engine }) => {
  const device = await createDevice({
    engine,
    world: { scans: street(1) },
    settings: { web_password: PASSWORD },
  });
  const first = await ask(device, WAYS_IN.basic(PASSWORD));
  const second = await ask(device, WAYS_IN.basic(PASSWORD));
  assert.equal([first.status, second.status], [200, 200]);
  const spared = first.ms - second.ms;
  assert.ok(spared > 700 && spared < 1400, `${first.ms} ms, then ${second.ms} ms`);
});

test.run();
