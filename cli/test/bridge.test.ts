import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { userInfo } from "node:os";
import { join } from "node:path";
import mqtt from "mqtt";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { essence, HOME, HOME_SETTINGS, inReach, street } from "../../as-src/test/support.ts";
import { startTestCompanion } from "../../companion/test/support.ts";
import { watch } from "../../companion/test/zones/support.ts";
import { createDevice } from "../../host-sim/device.ts";
import { decodeBatch } from "../../protocol/batch.ts";
import { packagePath } from "../../protocol/paths.ts";
import { createAuthority } from "../../test/support/certificates.ts";
import { freePort, scratchFolder, start, until, untilListening } from "../../test/support/process.ts";
import { findTool, hasTool } from "../../test/support/tools.ts";

// Both brokers run the files in deploy/mosquitto/, with only paths, ports and the public host's name changed.

const PASSWORDS = { mira: "mira-password", bridge: "change-this-password", locator: "locator-password" };

/** Gives the function that starts the broker, which keeps its state between starts. */
function configure(name, port, users, changes) {
  const folder = scratchFolder();
  const passwords = join(folder, "passwords");
  writeFileSync(passwords, "", { mode: 0o600 });
  for (const user of users) execFileSync("mosquitto_passwd", ["-b", passwords, user, PASSWORDS[user]]);
  let text = readFileSync(packagePath(`deploy/mosquitto/${name}.conf`), "utf8");
  for (const [from, to] of Object.entries({ ...changes, [`/etc/mosquitto/${name}.passwords`]: passwords })) {
    assert.ok(text.includes(from), from);
    text = text.replace(from, to);
  }
  text = text.replace(/^listener \d+$/m, `listener ${port} 127.0.0.1`);
  const file = join(folder, "mosquitto.conf");
  writeFileSync(file, `user ${userInfo().username}\npersistence_location ${folder}/\n${text}`);
  return async () => {
    const running = start(findTool("mosquitto"), ["-c", file]);
    await untilListening(port);
    return running;
  };
}

/** The line between the brokers. It can be "up", "cut", or "one-way", which loses all that home answers. */
async function lineTo(port) {
  const sockets = new Set();
  const line = {
    state: "up",
    set(state) {
      line.state = state;
      if (state === "cut") for (const socket of sockets) socket.destroy();
    },
  };
  const server = createServer((near) => {
    if (line.state === "cut") return void near.destroy();
    const far = connect(port, "127.0.0.1");
    far.pipe(near).on("data", (bytes) => line.state === "up" && far.write(bytes));
    for (const socket of [near, far]) {
      sockets.add(
        socket.on("error", () => undefined).on("close", () => [near, far].forEach((end) => end.destroy())),
      );
    }
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return Object.assign(line, { port: server.address().port });
}

if (hasTool("mosquitto") && hasTool("mosquitto_passwd")) {
  const scans = inReach(street(20, { stride: 3 }));
  const ids = (count) => scans.slice(0, count).map(({ id }) => id);
  let authority, publicPort, startPublic, publicBroker, homeBroker, line, companion, atHome, bike;

  const crossed = () => atHome.heard.filter(({ topic }) => topic === "locator/mira/bike/log");
  const crossedIds = () => crossed().flatMap(({ bytes }) => decodeBatch(bytes).scans.map(({ id }) => id));
  const stored = () => companion.json("/api/0/scans?user=mira&device=bike");
  const storedUpTo = (count) =>
    until(`${count} scans`, async () => (await stored()).length >= count && crossedIds().length >= count);
  const bridgeIs = (state) => atHome.until("$SYS/broker/connection/home-bridge/state", state);
  const login = (options) =>
    mqtt.connectAsync(
      `mqtts://localhost:${publicPort}`,
      { ca: readFileSync(authority.cert), reconnectPeriod: 0, ...options },
      false,
    );

  test.before(async () => {
    authority = createAuthority();
    const { cert, key } = authority.issue("localhost");
    publicPort = await freePort();
    startPublic = configure("public", publicPort, ["mira", "bridge"], {
      "/etc/mosquitto/certs/fullchain.pem": cert,
      "/etc/mosquitto/certs/privkey.pem": key,
      "/etc/mosquitto/public.acl": packagePath("deploy/mosquitto/public.acl"),
    });
    publicBroker = await startPublic();
    line = await lineTo(publicPort);
    const homePort = await freePort();
    homeBroker = await configure("home", homePort, ["locator"], {
      "broker.example.org:8883": `127.0.0.1:${line.port}`,
      "/etc/ssl/certs/ca-certificates.crt": authority.cert,
    })();
    const account = { username: "locator", password: PASSWORDS.locator };
    companion = await startTestCompanion({
      broker: `mqtt://127.0.0.1:${homePort}`,
      settings: { broker: account },
    });
    atHome = await watch(companion, account, ["locator/#", "$SYS/broker/connection/#"]);
    await bridgeIs("1");
    bike = await createDevice({
      world: {
        scans,
        clock_set: true,
        networks: [{ ...HOME, routes: { "*:8883": `127.0.0.1:${publicPort}` } }],
      },
      trust: readFileSync(authority.cert, "utf8"),
      patienceMs: 30_000,
      settings: {
        ...HOME_SETTINGS,
        mqtt_url_log: "mqtts://localhost:8883/roaming/locator/mira/bike/log",
        mqtt_username: "mira",
        mqtt_password: PASSWORDS.mira,
      },
    });
  });

  test.after(async () => {
    await companion.stop();
    await Promise.all([homeBroker.stop(), publicBroker.stop()]);
  });

  test("scans cross once each, across a cut during which the public broker restarts", async () => {
    await bike.run(5);
    await storedUpTo(5);
    line.set("cut");
    await bridgeIs("0");
    await bike.run(5);
    await publicBroker.stop();
    publicBroker = await startPublic();
    await bike.run(5);
    assert.is((await stored()).length, 5);
    line.set("up");
    await storedUpTo(15);
    assert.equal(crossedIds(), ids(15));
  });

  test("what crosses twice, because a cut lost its acknowledgement, is stored once", async () => {
    line.set("one-way");
    await bike.run(3);
    await storedUpTo(18);
    line.set("cut");
    await bike.run(2);
    line.set("up");
    await storedUpTo(20);
    assert.ok(crossedIds().length > 20);
    assert.equal(
      (await stored()).map(({ id }) => id),
      ids(20),
    );
    assert.equal(essence(await stored()), essence(scans));
  });

  test("the public broker needs a password, and keeps each account to its own name", async () => {
    for (const options of [{}, { username: "mira", password: "wrong" }]) {
      assert.match(await login(options).catch((error) => error.message), /not authorized/i);
    }
    const mira = await login({ username: "mira", password: PASSWORDS.mira });
    for (const user of ["tomas", "mira"])
      await mira.publishAsync(`roaming/locator/${user}/bike/note`, "hi", { qos: 1 });
    await mira.endAsync();
    await atHome.until("locator/mira/bike/note", "hi");
    assert.equal(atHome.on("locator/tomas/bike/note"), []);
  });
}

test.run();
