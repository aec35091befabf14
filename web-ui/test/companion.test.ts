import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer, request as forward } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { startTestCompanion } from "../../companion/test/support.ts";
import { encodeBatch } from "../../protocol/batch.ts";
import { until } from "../../test/support/process.ts";
import { ANALYZER, browserSuite, button, card, confirm, dialog, downloaded, field } from "./browser.ts";
import { importFiles, link, look, sees } from "./browser.ts";
import { dayOut, MARKUP_SSID, positionOf, START } from "./day-out.ts";

const { test, open } = browserSuite("companion page");
const running = [];
test.after(() => Promise.all(running.map((companion) => companion.stop())));

async function start(options) {
  running.push(await startTestCompanion(options));
  return running.at(-1);
}

function batch(scans) {
  return encodeBatch({ logId: 1, lost: 0, backlog: 0, reportSeconds: 60, batteryMillivolts: 3912, scans });
}

async function sendPhoneDay(companion) {
  for (const { timestamp: tst, location } of dayOut({ located: true })) {
    const fix = {
      _type: "location",
      tst,
      lat: location.lat,
      lon: location.lng,
      acc: location.accuracy,
      batt: 81,
    };
    await companion.send("owntracks/mira/phone", fix);
  }
}

/** A proxy that serves the companion under /tracker/ and nothing beside it. */
async function underSubPath(companion) {
  const { port } = new URL(companion.url);
  const inner = (url) => /^\/tracker(\/.*)/.exec(url)?.[1] ?? "/outside-the-sub-path";
  const proxy = createServer((request, response) => {
    const { method, headers, url } = request;
    const onward = forward({ host: "127.0.0.1", port, method, headers, path: inner(url) }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
    );
    request.pipe(onward.on("error", () => response.destroy()));
  });
  proxy.on("upgrade", ({ url, headers }, socket) => {
    const onward = connect(port, "127.0.0.1").on("error", () => socket.destroy());
    const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
    onward.write(`GET ${inner(url)} HTTP/1.1\r\n${lines.join("")}\r\n`);
    socket
      .on("error", () => onward.destroy())
      .pipe(onward)
      .pipe(socket);
  });
  await once(proxy.listen(0, "127.0.0.1").unref(), "listening");
  return `http://127.0.0.1:${proxy.address().port}/tracker/`;
}

test("follows a phone live under a sub-path, with dates, downloads and deleting", async () => {
  const companion = await start();
  const page = await open(await underSubPath(companion));
  await sees(page, "No device has reported yet");
  await look(page, "companion-empty");
  await sendPhoneDay(companion);
  await companion.send("owntracks/mira/phone/info", { _type: "card", name: MARKUP_SSID });
  await sees(page, "45 positions");
  await sees(card(page, "Devices"), "Live");
  await sees(card(page, "Devices"), "81%");
  assert.equal(await page.locator(".leg .tag").allInnerTexts(), ["Stay", "Trip", "Stay", "Trip", "Stay"]);

  await companion.send("owntracks/mira/phone", {
    _type: "location",
    tst: START + 86_000,
    lat: 48.201,
    lon: 16.37,
  });
  await sees(page, "48.20100, 16.37000");
  await sees(page.locator(".map"), MARKUP_SSID);
  await look(page, "companion-phone");

  await field(page, "Period").selectOption("");
  await sees(page, /^1 position$/);
  await button(page, "‹ Earlier day").click();
  await sees(page, "45 positions");
  await look(page, "companion-dates");
  const gpx = await downloaded(page, link(page, "GPX"));
  assert.is(gpx.buffer.toString().match(/<trkpt/g).length, 45);

  await confirm(page, "Delete this position");
  await sees(page, "44 positions");
  await confirm(page, "Delete this device");
  await sees(page, "No device has reported yet");
});

test("pinning a stay locates it, its return visit, and the analyzer's scans", async () => {
  const companion = await start({ settings: { http: { origins: ["null"] } } });
  await companion.send("locator/mira/bike/log", batch(dayOut()));
  const stays = () => companion.json("api/0/stays?user=mira&device=bike");
  await until("the last scan's stay", async () => (await stays())[4].scans === 12);
  const page = await open(companion.url);
  await sees(card(page, "Devices"), "No position yet");
  await sees(card(page, "Devices"), "3.91 V");
  await sees(card(page, "Stays and trips"), MARKUP_SSID);
  await look(page, "companion-unlocated");

  await button(page, "Pin on the map").first().click();
  const map = dialog(page).getByRole("application");
  for (let zoom = 1; zoom < 15; zoom += 3) await map.press("Enter");
  assert.is(await field(page, "Latitude, longitude").inputValue(), "");
  await map.click();
  assert.match(await field(page, "Latitude, longitude").inputValue(), /^-?\d+\.\d{5}, -?\d+\.\d{5}$/);
  await field(page, "Latitude, longitude").fill("north");
  await button(page, "Save pin").click();
  await sees(page, "type latitude and longitude");
  await field(page, "Latitude, longitude").fill("48.2, 16.36");
  await look(page, "companion-pin");
  await button(page, "Save pin").click();
  await sees(card(page, "Stays and trips"), /48.20000, 16.36000.*pinned by hand/);
  await sees(card(page, "Stays and trips"), /48.20000, 16.36000.*from the radio map/);
  assert.equal(JSON.parse((await downloaded(page, link(page, "Scans"))).buffer).length, 45);

  const analyzer = await open(ANALYZER);
  await importFiles(analyzer, { name: "day.json", buffer: Buffer.from(JSON.stringify(dayOut())) });
  await field(analyzer, "Location service").selectOption("");
  await field(analyzer, "Service address").fill(`${companion.url}/v1/geolocate`);
  await button(analyzer, "Locate all").click();
  await sees(analyzer, "Located 24 scans. The service did not know 10 places.");
});

test("keeps Google's positions off its own map, and a reader from changing anything", async () => {
  const users = { admin: "admin-password", tomas: "tomas-password" };
  const companion = await start({ users, settings: { friends: { "tomas-pixel": ["mira/bike"] } } });
  const scans = dayOut({ located: true, start: Math.round(Date.now() / 1000) - 6000 }).slice(0, 12);
  await companion.send(
    "locator/mira/bike/log",
    batch(scans.map((scan) => ({ ...scan, location_source: "google" }))),
  );
  const page = await open(companion.url, { httpCredentials: { username: "tomas", password: users.tomas } });
  await sees(page, "12 from Google left off this map");
  await sees(card(page, "Devices"), "Live");
  const { lat, lng } = positionOf(0);
  assert.match(await link(page, "Open in Google Maps").first().getAttribute("href"), `query=${lat},${lng}`);
  assert.is(await page.locator(".map path").count(), 0);
  assert.is(await button(page, /Delete|Pin|zone/).count(), 0);
  await look(page, "companion-google");
  await link(page, "Zones").click();
  await sees(card(page, "Zones of tomas"), "No zones yet.");
});

async function saveZone(page, name) {
  await field(page, "Name").fill(name);
  await button(page, "Save zone").click();
}

test("names a stay, draws each kind of zone, deletes one, and leaves a broken file alone", async () => {
  const companion = await start({ logLevel: "silent" });
  await companion.send("locator/mira/bike/all", dayOut({ located: true }));
  const path = join(companion.data, "zones", "mira.json");
  const saved = () => JSON.parse(readFileSync(path, "utf8")).features;
  const page = await open(companion.url);
  await sees(page, "45 positions");
  await button(page, "Make a zone").first().click();
  await look(page, "companion-name-stay");
  await button(page, "Save zone").click();
  await sees(page, 'This stay is now the zone "home".');

  await link(page, "Zones").click();
  await sees(page, "Recognised by WiFi");
  const map = page.getByRole("application");
  await button(page, "Draw area").click();
  for (const [x, y] of [
    [420, 120],
    [560, 140],
    [60, 300],
  ])
    await map.click({ position: { x, y } });
  await button(page, "Undo").click();
  await saveZone(page, "park");
  await sees(page, "Click at least 3 points");
  await map.press("Enter");
  await look(page, "companion-drawing");
  await button(page, "Save zone").click();

  await button(page, "Draw route").click();
  for (const x of [100, 300]) await map.click({ position: { x, y: 350 } });
  await saveZone(page, "park");
  await sees(page, 'There is a zone "park" already.');
  await saveZone(page, "towpath");

  await button(page, "Draw circle").click();
  await field(page, "Latitude, longitude").fill("48.206, 16.375");
  await saveZone(page, MARKUP_SSID);
  await sees(card(page, "Zones of mira"), MARKUP_SSID);
  await look(page, "companion-zones");
  assert.equal(
    saved().map((zone) => zone.geometry?.type),
    [undefined, "Polygon", "LineString", "Point"],
  );
  assert.is(saved()[1].geometry.coordinates[0].length, 4);
  assert.equal([saved()[3].geometry.coordinates, saved()[3].properties.radius], [[16.375, 48.206], 100]);

  await confirm(page, "Delete", page.getByRole("listitem").filter({ hasText: "park" }));
  await page.getByText("park").last().waitFor({ state: "detached" });
  assert.equal(
    saved().map((zone) => zone.properties.name),
    ["home", "towpath", MARKUP_SSID],
  );

  writeFileSync(path, "{");
  await until("the fault to be noticed", async () => (await companion.json("api/0/zones?user=mira")).problem);
  await confirm(page, "Delete");
  await sees(page, "Mend the zones file first");
  assert.is(readFileSync(path, "utf8"), "{");
});

test("a view shows its own window over the configured tiles, and asks for nothing else", async () => {
  const pixel =
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9"><path d="M0 0h9v9H0z" fill="#efe9dc"/><path d="M0 3h9M5 0v9" stroke="#fff" stroke-width=".4"/></svg>';
  const referers = new Set();
  const tiles = createServer((request, response) => {
    referers.add(request.headers.referer);
    response.setHeader("Content-Type", "image/svg+xml").end(pixel);
  });
  await once(tiles.listen(0, "127.0.0.1").unref(), "listening");
  const url = `http://127.0.0.1:${tiles.address().port}/{z}/{x}/{y}.png`;
  const window = { from: "2026-05-09", to: "2026-05-09T08:41:00" };
  const views = { ride: { user: "mira", device: "phone", label: MARKUP_SSID, ...window } };
  const companion = await start({ settings: { views, tiles: { url, credit: "Test tiles" } } });
  await sendPhoneDay(companion);

  const page = await open(`${await underSubPath(companion)}view/ride`);
  await sees(page, "9 May 2026, 08:40");
  assert.is(await page.innerText("h1"), MARKUP_SSID);
  await sees(page, "Test tiles");
  await look(page, "view");
  await until("a tile", () => referers.size);
  assert.equal([...referers], [new URL("/", page.url()).href]);
  assert.equal(
    page.requests.filter((asked) => !/view\/ride|\.png$/.test(asked)),
    [],
  );
  await button(page, "Hide streets").click();
  await sees(page, "No street map");
});

test.run();
