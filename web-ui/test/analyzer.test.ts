import { once } from "node:events";
import { utimesSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import * as assert from "uvu/assert";
import { scratchFolder, until } from "../../test/support/process.ts";
import { ANALYZER, browserSuite, button, card, confirm, dialog, downloaded, field } from "./browser.ts";
import { importFiles, look, sees, startService } from "./browser.ts";
import { dayOut, geolocate, MARKUP_SSID } from "./day-out.ts";

const { test, open } = browserSuite("analyzer");
const file = (name, content) => ({ name, buffer: Buffer.from(content) });
const dayFile = (options) => file("day.json", JSON.stringify(dayOut(options)));
const exported = async (page) => JSON.parse((await downloaded(page, button(page, "JSON"))).buffer);

async function withService(service) {
  const page = await open(ANALYZER);
  await importFiles(page, dayFile());
  await field(page, "Location service").selectOption("");
  await field(page, "Service address").fill(service.url);
  return page;
}

/** The pages bundle only parts of Leaflet, so each way of handling the map is tried. */
async function movesAndZooms(page) {
  const map = page.getByRole("application");
  const changes = async (what, handle) => {
    const labelAt = () => page.locator(".map > bdi").getAttribute("style");
    const before = await labelAt();
    await handle();
    await until(what, async () => (await labelAt()) !== before);
  };
  await map.click();
  await changes("the wheel to zoom", () => page.mouse.wheel(0, -200));
  await changes("a key to zoom", () => map.press("-"));
  await changes("a drag to move", () => map.dragTo(map, { sourcePosition: { x: 99, y: 99 }, steps: 3 }));
}

test("locates a day with one request for each stay or stop, then maps and exports it", async () => {
  const service = await startService(geolocate);
  const page = await withService(service);
  await field(page, "API key").fill("own key");
  await look(page, "analyzer-unlocated");
  await button(page, "Locate all").click();
  await sees(page, "45 scans · 45 located");
  assert.is(service.requests.length, 12);
  assert.is(service.requests[0].url, "/v1/geolocate?key=own+key");
  assert.is(service.requests[0].body.considerIp, false);
  assert.equal(await exported(page), dayOut({ located: true }));

  assert.equal(await page.locator(".leg .tag").allInnerTexts(), ["Stay", "Trip", "Stay", "Trip", "Stay"]);
  assert.match(await card(page, "Recurring places").innerText(), /Home\s+2 visits · 44 min in all/);
  assert.is(await page.locator("path.accuracy").count(), 12);
  assert.match(await page.locator(".map-scale").innerText(), /^[125]00 m$/);
  await field(page, "Time").press("Home");
  await sees(card(page, "Track"), "9 May 2026, 08:00");
  await field(page, "Time").fill("20");
  await sees(card(page, "Track"), "48.20600, 16.37500");
  await look(page, "analyzer");
  await movesAndZooms(page);

  await button(page, "Scan 45").press("Enter");
  await sees(dialog(page), MARKUP_SSID);
  await look(page, "analyzer-scan");
  await page.keyboard.press("Escape");
  assert.match((await downloaded(page, button(page, "CSV"))).buffer.toString(), ",'=1+1,");
  const gpx = (await downloaded(page, button(page, "GPX"))).buffer.toString();
  const points = (xml) =>
    new DOMParser().parseFromString(xml, "text/xml").querySelectorAll("trkpt time").length;
  assert.is(await page.evaluate(points, gpx), 45);
  assert.equal(
    page.requests.filter((url) => !/^(file:|blob:|http:\/\/127\.0\.0\.1)/.test(url)),
    [],
  );

  await page.reload();
  await importFiles(page, dayFile());
  assert.is(await field(page, "API key").inputValue(), "own key");
});

test("keeps what was found after a cancel or a failure, and names each failure", async () => {
  const service = await startService((body) =>
    service.requests.length > 2 ? new Promise(() => {}) : geolocate(body),
  );
  const page = await withService(service);
  await button(page, "Locate all").click();
  await until("the third request", () => service.requests.length === 3);
  await sees(page, "2 of 12");
  await look(page, "analyzer-locating");
  await button(page, "Cancel").click();
  await sees(page, "Cancelled. Located 13 scans.");

  const refusal = (code, message) => [code, { error: { code, message } }];
  for (const [answer, text, requests] of [
    [refusal(400, "API key not valid."), "refused the key", 1],
    [refusal(403, "Daily Limit Exceeded"), "quota is spent", 1],
    [refusal(404, "Not found"), "did not know 10 places", 10],
    [[200, { location: { lat: 999, lng: 0 } }], "location.lat must be", 1],
    [
      [200, { location: { lat: 1, lng: 1 }, accuracy: 25_000, fallback: "ipf" }],
      "did not know 10 places",
      10,
    ],
  ]) {
    Object.assign(service, { answer: () => answer, requests: [] });
    await button(page, "Locate all").click();
    await sees(page, text);
    assert.is(service.requests.length, requests);
  }
  await field(page, "Service address").fill("http://127.0.0.1:1/");
  await button(page, "Locate all").click();
  await sees(page, "No answer from 127.0.0.1:1");
  await sees(page, "45 scans · 13 located");
});

test("shows Google's answers on Google's map only, and drops them after 30 days", async () => {
  const page = await open(ANALYZER);
  await page.route("https://www.googleapis.com/geolocation/v1/geolocate?key=K", (route) =>
    route.fulfill({ json: geolocate(route.request().postDataJSON())[1] }),
  );
  await importFiles(page, dayFile());
  await button(page, "Locate all").click();
  await sees(page, "Google needs an API key");
  await field(page, "API key").fill("K");
  await button(page, "Locate all").click();
  await sees(page, "45 located");
  const embed = "https://www.google.com/maps/embed/v1/place?key=K&q=48.2,16.36&zoom=16";
  assert.is(await page.locator("iframe").getAttribute("src"), embed);
  assert.is(await page.locator(".leaflet-container").count(), 0);
  await look(page, "analyzer-google");
  await field(page, "Location service").selectOption("");
  assert.is(await field(page, "API key").inputValue(), "");

  const path = join(scratchFolder(), "old.json");
  writeFileSync(path, JSON.stringify(await exported(page)));
  const longAgo = Date.now() / 1000 - 31 * 86_400;
  utimesSync(path, longAgo, longAgo);
  await confirm(page, "Clear");
  await sees(page, "See where a device has been");
  await page.locator("input[type=file]").setInputFiles(path);
  await sees(page, "Left out 45 positions that Google gave over 30 days ago");
  await sees(page, "45 scans · 0 located");
});

test("imports files alike in every encoding, by picker or drop, and names a broken one", async () => {
  const page = await open(ANALYZER);
  await look(page, "analyzer-empty");
  const scans = dayOut({ located: true }).slice(16, 19);
  // ESP32_Locator indents its export. mqtt_sub.sh saves one line, or with Python at hand escapes what is not ASCII.
  const all = JSON.stringify(scans, null, 2);
  for (const [content, expected] of [
    [all, scans],
    [`[${JSON.stringify(scans[1])}]\n`, [scans[1]]],
    [`${JSON.stringify(scans, null, 4).replaceAll("é", "\\u00e9")}\n`, scans],
    [`\ufeff${all.replaceAll("\n", "\r\n")}`, scans],
    [Buffer.from(`\ufeff${all}`, "utf16le"), scans],
    [Buffer.from(`\ufeff${JSON.stringify(scans[1])}\r\n`, "utf16le").swap16(), [scans[1]]],
    [gzipSync(all), scans],
  ]) {
    await importFiles(page, file("LocatorScan.json", content));
    assert.equal(await exported(page), expected);
    await page.reload();
  }

  const badMac = all.replace(scans[1].aps[0].bssid, "nonsense");
  await importFiles(
    page,
    file("cut.json", all.slice(0, 99)),
    file("mac.json", badMac),
    file("none.json", ""),
    dayFile(),
  );
  const alert = await page.getByRole("alert").innerText();
  assert.match(alert, "cut.json is not valid JSON");
  assert.match(alert, 'mac.json: scans[1].aps[0].bssid must be a MAC address, but is "nonsense"');
  assert.match(alert, "none.json is empty\nRead 45 scans from 1 file.");
  await look(page, "analyzer-broken");

  const dataTransfer = await page.evaluateHandle((text) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([text], "dropped.json"));
    return transfer;
  }, all);
  await page.dispatchEvent("main", "drop", { dataTransfer });
  await sees(page, "45 scans · 3 located");
});

test("reads a device that still runs ESP32_Locator's firmware", async () => {
  const scans = dayOut({ located: true }).slice(0, 3);
  const firmware = createServer(({ url }, response) => {
    const list = scans.map(({ id, timestamp, aps }) => ({ id, timestamp, aps: aps.length }));
    const reply = url.startsWith("/api/scans") ? list : scans.find(({ id }) => url === `/api/scan?id=${id}`);
    response.setHeader("Access-Control-Allow-Origin", "*").end(JSON.stringify(reply));
  });
  await once(firmware.listen(0, "127.0.0.1").unref(), "listening");
  const page = await open(ANALYZER);
  await button(page, "Connect to a device").click();
  await field(page, "Device address").fill(`127.0.0.1:${firmware.address().port}`);
  await button(page, "Connect").click();
  assert.equal(await exported(page), scans);
});

test.run();
