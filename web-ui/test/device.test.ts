import { readFileSync } from "node:fs";
import * as assert from "uvu/assert";
import { createDevice } from "../../host-sim/device.ts";
import { startLive } from "../../host-sim/live/live.ts";
import { SETTINGS } from "../../protocol/settings.ts";
import { createAuthority } from "../../test/support/certificates.ts";
import { until } from "../../test/support/process.ts";
import {
  browserSuite,
  button,
  card,
  confirm,
  dialog,
  field,
  link,
  look,
  sees,
  startService,
} from "./browser.ts";
import { dayOut, geolocate, MARKUP_SSID, START } from "./day-out.ts";

const { test, open } = browserSuite("device page");
const HOME = { ssid: "Home", password: "secret-key", online: true };
const running = [];
test.after(() => Promise.all(running.map((live) => live.stop())));

/** The page of a device that has lived through a world. */
async function pageAfter(world, settings = {}, trust?) {
  const device = await createDevice({
    world: { clock_set: true, networks: [HOME], ...world },
    settings: { wifi_ssid: HOME.ssid, wifi_password: HOME.password, ...settings },
    record: false,
    trust,
  });
  await device.run();
  const live = await startLive(device, { port: 0, dnsPort: 0 });
  running.push(live);
  const json = async (route) => (await fetch(`${live.url}/api/${route}`)).json();
  return Object.assign(await open(live.url), { live, json });
}

test("shows the first rows of 10,000 scans without loading them all, and deletes", async () => {
  const [{ aps }] = dayOut();
  const page = await pageAfter({
    scans: Array.from({ length: 10_000 }, (_, n) => ({ timestamp: START + 60 * n, aps })),
  });
  await button(card(page, "10,000 scans"), "Scan 10000").waitFor();
  assert.equal(
    page.requests.filter((url) => /scans|export/.test(url)),
    [`${page.live.url}/api/scans?limit=200`],
  );
  await look(page, "device-full");
  await button(page, "Load older scans").click();
  await sees(page, "The newest 1,200 are loaded");

  await button(page, "Scan 10000").click();
  await confirm(page, "Delete");
  await sees(page, "9,999 scans");
  assert.is(await button(page, "Scan 10000").count(), 0);
  await confirm(page, "Delete all");
  await sees(page, "No scans yet");
  assert.equal(await page.json("scans"), []);
});

test("edits every setting, warns of readable credentials, and manages the blocklist", async () => {
  const scans = dayOut().slice(10, 36);
  for (const scan of scans.slice(3, 20)) {
    scan.aps.push({ ssid: MARKUP_SSID, bssid: "10:99:00:00:00:01", rssi: -70, channel: 1, auth: "OPEN" });
  }
  const page = await pageAfter(
    { scans, networks: [HOME, { ssid: MARKUP_SSID }], battery_mv: 3700 },
    { open_wifi_mode: 2, mqtt_url_log: "mqtt://127.0.0.1:1/locator/mira/bike/log" },
  );
  await link(page, "Settings").click();
  for (const { label, group } of SETTINGS) if (group !== "WiFi") await field(page, label).waitFor();
  const [{ explanation }] = await page.json("blocklist?details=1");
  assert.match(
    await card(page, "Blocked").getByRole("listitem").innerText(),
    `${MARKUP_SSID}\n${explanation}`,
  );

  await field(page, "Broker password").fill(" hunter2");
  await sees(page, "without TLS");
  await field(page, "Battery saver").check();
  await link(page, "Scans").click();
  await button(page, "Start scanning").click();
  await sees(dialog(page), "not saved yet");
  await page.keyboard.press("Escape");
  await link(page, "Settings").click();
  await field(page, "Time server").fill("not a host");
  await button(page, "Save").click();
  await page.locator("[aria-invalid]:focus").waitFor();
  await look(page, "device-settings");
  assert.is((await page.json("settings")).battery_saver, false);
  await field(page, "Time server").fill("time.example ");
  await button(page, "Save").click();
  await sees(page, "Saved, and never shown.");
  const { battery_saver, ntp_server, mqtt_password_set } = await page.json("settings");
  assert.equal([battery_saver, ntp_server, mqtt_password_set], [true, "time.example", true]);

  await link(page, "Status").click();
  await sees(page, "without TLS");
  await sees(card(page, "Sending"), "26 scans");
  await sees(card(page, "Sending"), (await page.json("status")).last_uplink.error);
  await look(page, "device-status");

  await page.goBack();
  await button(page, "Change Broker password").click();
  await button(page, "Save").click();
  await sees(page, "Saved.");
  assert.is((await page.json("settings")).mqtt_password_set, false);
  assert.is(await page.getByText("would cross").count(), 0);
  await button(page, "Unblock").click();
  await sees(card(page, "Blocked"), "None.");
  await confirm(page, "Forget");
  await sees(page, "Step 1 of 4");
});

test("says why locating failed, and shows Google's answer on Google's map only", async () => {
  const authority = createAuthority();
  const { cert, key } = authority.issue("google", "DNS:www.googleapis.com");
  const notFound = () => [404, { error: { code: 404, errors: [{ reason: "notFound" }] } }];
  const google = await startService(notFound, { cert: readFileSync(cert), key: readFileSync(key) });
  const networks = [{ ...HOME, routes: { "www.googleapis.com:443": google.address } }];
  const trust = readFileSync(authority.cert, "utf8");
  const page = await pageAfter({ scans: dayOut().slice(0, 3), networks }, { api_key: "K" }, trust);
  await button(page, "Scan 3").click();
  await button(page, "Locate").click();
  await sees(dialog(page).getByRole("alert"), /know|found/);
  await look(page, "device-locate-failed");

  google.answer = geolocate;
  await button(page, "Locate").click();
  const embed = "https://www.google.com/maps/embed/v1/place?key=K&q=48.2,16.36&zoom=16";
  assert.is(await dialog(page).locator("iframe").getAttribute("src"), embed);
  await page.reload();
  assert.is(await page.locator("iframe").getAttribute("src"), embed);
  assert.is(await page.locator(".leaflet-container").count(), 0);
  assert.is(google.requests.length, 2);
});

test("warns before the device goes back to scanning, and says when it has", async () => {
  const page = await pageAfter({ scans: dayOut().slice(0, 3) });
  await link(page, "Status").click();
  await page.clock.install();
  await page.reload();
  await sees(page, "Nothing: no address");
  // A request still under way would put the sleep off, and make the page pass over a poll.
  await page.waitForLoadState("networkidle");
  const pollUntil = (text) =>
    until(text, async () => {
      await page.clock.fastForward(10_000);
      await page.getByText(text).first().waitFor({ timeout: 1000 });
      return true;
    });
  await page.live.skip(9 * 60_000);
  await pollUntil("Keep it awake");
  await button(page, "Keep it awake").click();
  await pollUntil("In 10 min");
  await page.live.skip(11 * 60_000);
  await page.live.until("scanning");
  await pollUntil("press its BOOT button");
  await look(page, "device-silent");
});

test.run();
