import { test } from "uvu";
import * as assert from "uvu/assert";
import { forgingDns } from "../../../test/support/dns.ts";
import { accessPoint, HOME, HOME_SETTINGS, inReach, START } from "../support.ts";
import {
  blocklistOf,
  createGuest,
  EMAIL,
  onePage,
  PAGE,
  redirect,
  scansHearing,
  startGateway,
  visit,
} from "./gateway.ts";

const online = (ssid, more) => ({ ssid, online: true, ...more });
const joined = (wakes) => wakes.map(({ joins }) => joins.map(({ ssid }) => ssid).join());
const minutesOfJoins = (wakes) => joined(wakes).flatMap((ssids, minute) => (ssids ? [minute] : []));

test("off by default", async () => {
  const world = { scans: scansHearing({ Cafe: -50 }, 2), networks: [online("Cafe")], clock_set: false };
  const { device } = await createGuest(world, { settings: { open_wifi_mode: undefined } });
  assert.equal(joined((await device.run()).wakes), ["", ""]);
});

test("mode 1 joins only for the clock, and sends nothing", async () => {
  const world = { scans: scansHearing({ Cafe: -50 }, 3), networks: [online("Cafe")], clock_set: false };
  const { device, broker } = await createGuest(world, { settings: { open_wifi_mode: 1 } });
  assert.equal(joined((await device.run()).wakes), ["Cafe", "", ""]);
  assert.equal(broker.packets, []);
  assert.ok(Math.abs((await device.exportScans())[0].timestamp - START) <= 2);
});

test("where NTP is blocked the time is the probe's Date, never the portal's", async () => {
  const wrongTime = { date: "Sat, 01 Jan 2011 00:00:00 GMT" };
  let accepted = false;
  const gateway = await startGateway(({ method }) => {
    accepted ||= method === "POST";
    if (accepted) return { status: 204, headers: { date: new Date(START * 1000).toUTCString() } };
    return { headers: wrongTime, body: "<form method=post><button>Accept</button></form>" };
  });
  const networks = [online("Cafe", { ntp: false, routes: gateway.routes })];
  const { device, broker } = await createGuest({
    scans: scansHearing({ Cafe: -50 }),
    networks,
    clock_set: false,
  });
  await device.run();
  assert.ok(Math.abs(broker.logged()[0].timestamp - START) <= 10);
});

test("home comes first, and an open network follows if home fails", async () => {
  const scans = inReach(scansHearing({ Cafe: -40 }, 2));
  const { device, broker } = await createGuest(
    { scans, networks: [HOME, online("Cafe")] },
    { settings: HOME_SETTINGS },
  );
  assert.equal(joined((await device.run(1)).wakes), ["Home"]);
  device.setNetworks([{ ...HOME, password: "changed-key" }, online("Cafe")]);
  assert.equal(joined((await device.run(1)).wakes), ["Home,Cafe"]);
  assert.is(broker.logged().length, 2);
});

test("the strongest is tried first, until another has worked, which outlasts power", async () => {
  const scans = scansHearing({ Faint: -80, Far: -70, Near: -50 }, 2);
  const { device } = await createGuest({
    scans,
    networks: [online("Faint"), online("Far"), online("Near", { fails: "dhcp" })],
  });
  assert.equal(joined((await device.run(1)).wakes), ["Near,Far"]);
  device.powerCycle();
  assert.equal(joined((await device.run(1)).wakes), ["Far"]);
  assert.equal(await blocklistOf(device), {});
});

test("the blocklist keeps the newest ten, and a wake tries three networks", async () => {
  const names = Array.from({ length: 12 }, (_, n) => `Dead ${n}`);
  const scans = scansHearing(Object.fromEntries(names.map((ssid, n) => [ssid, -40 - n])), 4);
  const { device } = await createGuest({ scans, networks: names.map((ssid) => ({ ssid })) });
  assert.is(joined((await device.run()).wakes)[0], "Dead 0,Dead 1,Dead 2");
  assert.equal(
    Object.entries(await blocklistOf(device)),
    names.slice(2).map((ssid) => [ssid, "no_internet"]),
  );
});

test("a weak network backs off for longer and longer, and is never listed", async () => {
  const { device } = await createGuest({
    scans: scansHearing({ Cafe: -78 }, 160),
    networks: [{ ssid: "Cafe" }],
  });
  const minutes = minutesOfJoins((await device.run()).wakes);
  assert.equal(
    minutes.slice(1).map((minute, n) => minute - minutes[n] - 1),
    [3, 6, 12, 24, 48, 48],
  );
  assert.equal(await blocklistOf(device), {});
});

test("one time-out gets a back-off, and the third in a row a listing", async () => {
  const networks = [online("Cafe", { sockets: { stall_after_received: 0 } })];
  const { device } = await createGuest({ scans: scansHearing({ Cafe: -50 }, 30), networks });
  assert.equal(minutesOfJoins((await device.run(4)).wakes), [0]);
  assert.equal(await blocklistOf(device), {});
  assert.is(minutesOfJoins((await device.run()).wakes).length, 2);
  assert.equal(await blocklistOf(device), { Cafe: "no_internet" });
});

test("a network that has worked is forgiven an outage", async () => {
  const { device, broker } = await createGuest({
    scans: scansHearing({ Cafe: -50 }, 6),
    networks: [online("Cafe")],
  });
  await device.run(1);
  device.setNetworks([{ ssid: "Cafe" }]);
  await device.run(1);
  device.setNetworks([online("Cafe")]);
  await device.run();
  assert.is(broker.logged().length, 6);
});

test("a broker that is down lists no network", async () => {
  const world = { scans: scansHearing({ Cafe: -50 }, 30), networks: [online("Cafe")] };
  const { device } = await createGuest(world, {
    settings: { mqtt_url_log: "mqtt://broker.test/locator/a/b/log" },
  });
  assert.is(minutesOfJoins((await device.run()).wakes).length, 4);
  assert.equal(await blocklistOf(device), {});
});

test("networks that cannot be joined share one budget", async () => {
  const names = ["A", "B", "C", "D", "E", "F"];
  const scans = scansHearing(Object.fromEntries(names.map((ssid) => [ssid, -50])));
  const networks = names.map((ssid) => online(ssid, { sockets: { stall_after_received: 0 } }));
  const { device } = await createGuest({ scans, networks });
  const [wake] = (await device.run()).wakes;
  assert.equal([wake.joins.length, wake.awakeMs < 45_000, wake.fault], [3, true, undefined]);
});

test("a portal's forged DNS answer does not outlast its acceptance", async () => {
  const gateway = await startGateway(onePage("<form method=post><button>Accept</button></form>"));
  // At its own address the gateway never plays the probe.
  const { portal } = gateway;
  const state = { open: false };
  gateway.portal = (request) => portal(request, state);
  const dns = await forgingDns(() => !state.open && "10.0.0.1");
  const routes = { "10.0.0.1:80": gateway.routes["*:80"], "portal.cafe.test:80": gateway.routes["*:80"] };
  const { device, broker } = await createGuest({
    scans: scansHearing({ Cafe: -50 }),
    networks: [online("Cafe", { dns, routes })],
  });
  await device.run();
  assert.equal([state.open, broker.logged().length], [true, 1]);
});

test("setting off ends an open network's back-off", async () => {
  const here = scansHearing({ Cafe: -78 }, 7);
  const scans = [...here.slice(0, 6), { ...here[6], aps: [accessPoint(50), here[6].aps.at(-1)] }];
  const { device } = await createGuest({ scans, networks: [{ ssid: "Cafe" }] });
  assert.equal(minutesOfJoins((await device.run()).wakes), [0, 4, 6]);
});

test("a portal that wanted an address is tried again once the owner gives one", async () => {
  const portal = onePage(
    "<form method=post><input type=email name=e required><button>Connect</button></form>",
  );
  const gateway = await startGateway(portal);
  const networks = [online("Cafe", { routes: gateway.routes })];
  const { device } = await createGuest({ scans: scansHearing({ Cafe: -50 }, 2), networks });
  await device.run(1);
  assert.equal(await blocklistOf(device), { Cafe: "email" });
  await device.configure({ portal_email: EMAIL });
  await device.run();
  assert.equal(gateway.requests.find(({ method }) => method === "POST").form, { e: EMAIL });
  assert.equal(await blocklistOf(device), {});
});

test("a portal that refuses an empty email field is listed for the address, unless it got one", async () => {
  const form = "<form method=post><input type=email name=e><button>Connect</button></form>";
  const portal = ({ isProbe }) => (isProbe ? redirect(PAGE) : form);
  assert.is((await visit(portal)).listed, "email");
  assert.is((await visit(portal, { settings: { portal_email: EMAIL } })).listed, "refused");
});

test("a power cut at any write keeps the blocklist whole", async () => {
  const scans = scansHearing({ A: -40, B: -41, C: -42, D: -43 }, 2);
  const { device } = await createGuest({ scans, networks: ["A", "B", "C", "D"].map((ssid) => ({ ssid })) });
  await device.run(1);
  const seen = new Set();
  for (let cutAfter = 1, cut = true; cut; cutAfter++) {
    const copy = device.clone();
    ({ cut } = await copy.run(1, { cutAfter, tear: "lost" }));
    seen.add(Object.keys(await blocklistOf(copy)).join());
  }
  assert.equal([...seen], ["A,B,C", "A,B,C,D"]);
});

test("a blocklist from newer firmware is not overwritten", async () => {
  const { device } = await createGuest({
    scans: scansHearing({ Cafe: -50 }, 2),
    networks: [{ ssid: "Cafe" }],
  });
  device.flash.set("avoida", Uint8Array.of(2, 9, 9));
  assert.equal(joined((await device.run()).wakes), ["Cafe", ""]);
  assert.equal([...device.flash.get("avoida")], [2, 9, 9]);
});

test.run();
