import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { setTimeout as delay } from "node:timers/promises";
import { createServer as createTlsServer } from "node:tls";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Status, Transport } from "../../protocol/host-calls.ts";
import { createAuthority } from "../../test/support/certificates.ts";
import { forgingDns } from "../../test/support/dns.ts";
import { freePort } from "../../test/support/process.ts";
import { forever, performed, room, START } from "./puppet.ts";

const open = (host, port, transport = Transport.TCP, ca = "") => [
  "net_open",
  transport,
  host,
  port,
  ca,
  5000,
];
const send = (bytes, socket = 0) => ["net_send", socket, bytes, 5000];
const receive = (size = 100, socket = 0) => ["net_recv", socket, room(size), 5000];
const close = ["net_close", 0];

/** Joins a network and makes the calls. `answers` leaves out the join's result. */
async function online(steps, network = {}, options = {}) {
  const world = { networks: [{ ssid: "Home", online: true, ...network }] };
  const join = ["wifi_join", "Home", "", "", 0, 5000];
  const device = await performed([join, ...steps], { world, patienceMs: 60_000, ...options });
  return Object.assign(device, { answers: device.results().slice(1) });
}

async function serve(onSocket, server = createServer()) {
  server.on(server.setSecureContext ? "secureConnection" : "connection", (socket) =>
    onSocket(socket.on("error", () => {})),
  );
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return server.address().port;
}

const saying = (text) => serve((socket) => socket.resume().end(text));

test("the simulator answers the probe and NTP in world time", async () => {
  const request = Buffer.alloc(48, 7).fill(0x23, 0, 1);
  const device = await online([
    open("connectivitycheck.gstatic.com", 80),
    send("GET /generate_204 HTTP/1.1\r\n\r\n"),
    receive(200),
    open("pool.ntp.org", 123, Transport.UDP),
    send(request, 1),
    receive(48, 1),
  ]);
  assert.match(device.filled(3).toString(), /^HTTP\/1.1 204 .*Date: Thu, 01 Jan 2026 00:00:01 GMT/s);
  const time = device.filled(-1);
  assert.is(time[0], 0x24);
  assert.is(time.readUInt32BE(40) - 2_208_988_800, START + 1);
  assert.ok(time.subarray(24, 32).equals(request.subarray(40)));
});

test("other destinations are unreachable, and a network can block NTP", async () => {
  const { answers } = await online(
    [
      open("broker.invalid", 1883),
      open("broker.invalid", 443, Transport.TLS),
      ...[open("pages.invalid", 80), send("GET / HTTP/1.1\r\n\r\n"), receive(), close],
      ...[open("time.invalid", 123, Transport.UDP), send(Buffer.alloc(48)), receive(), close],
      open("127.0.0.1", await freePort()),
    ],
    { ntp: false },
  );
  const { NOT_FOUND, CLOSED, TIMEOUT, REFUSED } = Status;
  assert.equal(answers, [NOT_FOUND, NOT_FOUND, 0, 18, CLOSED, 0, 0, 48, TIMEOUT, 0, REFUSED]);
});

test("a host or a DNS server that does not answer costs the whole time-out", async () => {
  const { NOT_FOUND, TIMEOUT } = Status;
  for (const [host, isOnline, status, ms] of [
    ["192.0.2.1", true, TIMEOUT, 5000],
    ["broker.invalid", false, NOT_FOUND, 5000],
    ["broker.invalid", true, NOT_FOUND, 0],
  ]) {
    const { answers } = await online([["uptime_ms"], open(host, 1883), ["uptime_ms"]], { online: isOnline });
    assert.equal([answers[1], Math.round((answers[2] - answers[0]) / 1000) * 1000], [status, ms], host);
  }
});

test("a DNS answer lasts until the device forgets it", async () => {
  const answers = ["10.0.0.1", "10.0.0.2"];
  const dns = await forgingDns(() => answers.shift());
  const routes = {
    "10.0.0.1:80": `127.0.0.1:${await saying("a")}`,
    "10.0.0.2:80": `127.0.0.1:${await saying("b")}`,
  };
  const fetch = [open("name.invalid", 80), receive(), close];
  const device = await online([...fetch, ...fetch, ["net_forget_names"], ...fetch], { dns, routes });
  assert.is([2, 5, 9].map((n) => device.filled(n)).join(""), "aab");
});

test("joins fail by chance, at a faint signal, and more so at low power", async () => {
  async function failures(network, dbm = 20) {
    const joins = Array(60).fill(["wifi_join", "Home", "", "", 0, 2000]);
    const world = { networks: [{ ssid: "Home", ...network }] };
    const device = await performed([["deadline", 1e6], ["wifi_power", dbm], ...joins], { world });
    return device.results().filter((status) => status === Status.TIMEOUT).length;
  }
  const some = (count) => count > 15 && count < 45;
  assert.equal([await failures({ faint_dbm: -60 }), await failures({ faint_dbm: -45 })], [0, 60]);
  assert.ok(some(await failures({ fail_share: 0.5 })) && some(await failures({ faint_dbm: -60 }, 13)));
});

test("the closest route wins, also over the probe and on a network that is not online", async () => {
  const [any, port80, named, direct] = await Promise.all(["a", "b", "c", "d"].map(saying));
  const routes = {
    "*:*": `127.0.0.1:${any}`,
    "*:80": `localhost:${port80}`,
    "Named.invalid:*": `127.0.0.1:${named}`,
  };
  const greeting = async (host, port, network) => {
    const device = await online([open(host, port), receive()], network);
    return device.answers[0] || device.filled(-1).toString();
  };
  assert.is(await greeting("other.invalid", 1, { routes, online: false }), "a");
  assert.is(await greeting("connectivitycheck.gstatic.com", 80, { routes }), "b");
  assert.is(await greeting("named.invalid", 80, { routes }), "c");
  assert.is(await greeting("localhost", direct, {}), "d");
  assert.is(await greeting("127.0.0.1", direct, { online: false }), Status.TIMEOUT);
});

test("sockets trickle, stall and drop as the world says", async () => {
  const port = await saying("0123456789");
  const talk = async (sockets) =>
    (
      await online([open("127.0.0.1", port), send("abcd"), send("ef"), receive(), receive()], { sockets })
    ).answers.slice(1);
  const { CLOSED, TIMEOUT } = Status;
  assert.equal(await talk({}), [4, 2, 10, CLOSED]);
  assert.equal(await talk({ trickle: 1 }), [1, 1, 1, 1]);
  assert.equal(await talk({ drop_after_sent: 3 }), [3, CLOSED, CLOSED, CLOSED]);
  assert.equal(await talk({ drop_after_received: 7 }), [4, 2, 7, CLOSED]);
  assert.equal(await talk({ stall_after_sent: 3 }), [3, TIMEOUT, 10, CLOSED]);
  assert.equal(await talk({ stall_after_received: 7 }), [4, 2, 7, TIMEOUT]);
});

test("a device has three sockets, which die with the link", async () => {
  const steps = [...Array(4).fill(open("probe.invalid", 80)), ["wifi_leave"], send("x")];
  assert.equal((await online(steps)).answers, [0, 1, 2, Status.NO_SPACE, 0, Status.CLOSED]);
});

test("what a wake sends last has arrived when the run ends", async () => {
  let heard = "";
  const port = await serve((socket) => socket.on("data", (data) => (heard += data)));
  await online([open("127.0.0.1", port), send("goodbye")]);
  assert.is(heard, "goodbye");
});

test("world time does not depend on how a server splits and delays its answer", async () => {
  const awake = async (pieces, gapMs) => {
    const port = await serve(async (socket) => {
      for (let n = 0; n < pieces; n++)
        await delay(gapMs).then(() => socket.write(Buffer.alloc(1800 / pieces)));
      socket.resume().end();
    });
    const device = await online([
      open("127.0.0.1", port),
      send("?"),
      ...Array(25).fill(receive(140)),
      ["uptime_ms"],
    ]);
    assert.is(device.report().radio.bytesReceived, 1800);
    return device.wakes[0].awakeMs;
  };
  assert.equal(await awake(3, 40), await awake(1, 0));
});

test("a silent server costs the device its whole time-out, but the test only its patience", async () => {
  const port = await serve((socket) => socket.resume());
  const steps = [open("127.0.0.1", port), ["deadline", 4e6], ["net_recv", 0, room(1), 3_600_000]];
  const device = await online(steps, {}, { patienceMs: 200 });
  assert.is(device.answers.at(-1), Status.TIMEOUT);
  assert.ok(device.wakes[0].awakeMs > 3_600_000);
});

test("endless answers, fast or dripping, end at the deadline", async () => {
  const flood = await serve((socket) => {
    const more = () => socket.write(Buffer.alloc(65_536), (error) => error || more());
    more();
  });
  const drip = await serve((socket) => {
    const timer = setInterval(() => socket.write("x"), 5);
    socket.resume().on("close", () => clearInterval(timer));
  });
  for (const port of [flood, drip]) {
    const device = await online(
      [open("127.0.0.1", port), ["deadline", 300], forever(receive())],
      {},
      { patienceMs: 200 },
    );
    assert.equal(device.faults, ["scan: deadline missed"]);
  }
});

test("TLS checks the authority, and the name that the device asked for", async () => {
  const authority = createAuthority();
  const pair = authority.issue("broker", "DNS:broker.invalid");
  const server = createTlsServer({ cert: readFileSync(pair.cert), key: readFileSync(pair.key) });
  const port = await serve((socket) => socket.resume().end("hello"), server);
  const [ca, stranger] = [authority, createAuthority()].map(({ cert }) => readFileSync(cert, "utf8"));
  const routes = { "*:8883": `127.0.0.1:${port}` };
  const greeting = async (host, pem, trust) => {
    const device = await online([open(host, 8883, Transport.TLS, pem), receive()], { routes }, { trust });
    return device.answers[0] || device.filled(-1).toString();
  };
  assert.is(await greeting("broker.invalid", ca), "hello");
  assert.is(await greeting("broker.invalid", "", ca), "hello");
  assert.is(await greeting("broker.invalid", ""), Status.UNTRUSTED);
  assert.is(await greeting("broker.invalid", stranger, ca), Status.UNTRUSTED);
  assert.is(await greeting("broker.invalid", "not a certificate"), Status.UNTRUSTED);
  assert.is(await greeting("other.invalid", ca), Status.UNTRUSTED);
  assert.is(await greeting("127.0.0.1", ca), Status.UNTRUSTED);
});

test.run();
