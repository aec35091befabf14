import * as assert from "uvu/assert";
import { createDevice } from "../../host-sim/device.ts";
import { startLive } from "../../host-sim/live/live.ts";
import { WakeCause } from "../../protocol/host-calls.ts";
import { browserSuite, button, card, confirm, dialog, field, link, look, sees } from "./browser.ts";
import { dayOut, MARKUP_SSID } from "./day-out.ts";

const { test, open } = browserSuite("setting a device up");
const HOME = { ssid: "Home", password: "secret-key", online: true };
const running = [];
test.after(() => Promise.all(running.map((live) => live.stop())));

async function pageOf({ settings, home = HOME } = {}) {
  const device = await createDevice({ world: { scans: dayOut(), networks: [home] }, settings });
  const live = await startLive(device, { port: 0, dnsPort: 0 });
  running.push(live);
  const json = async (route) => (await fetch(`${live.url}/api/${route}`)).json();
  return Object.assign(await open(live.url), { device, live, json });
}

const purpose = (page, name) => page.getByRole("radio", { name });
const consent = (page) => page.getByRole("checkbox", { name: "accept their terms" });

async function finish(page, submit) {
  await button(page, "Next").click();
  await sees(page, "Step 3 of 4");
  await button(page, "Next").click();
  await button(page, submit).click();
  await sees(page, "No scans yet");
  const { boot_mode, battery_saver, open_wifi_mode } = await page.json("settings");
  return [boot_mode, battery_saver, open_wifi_mode];
}

test("a bike's tracker joins a hidden network, and scans straight after a blip in the supply", async () => {
  const page = await pageOf({ home: { ...HOME, hidden: true } });
  await sees(page, MARKUP_SSID);
  assert.is(await button(page, /^Home/).count(), 0);
  await field(page, "Network name").fill(HOME.ssid);
  await field(page, "WiFi password").fill(HOME.password);
  await button(page, "Next").click();
  await purpose(page, /Getting a bike back.*About \d+ days.*3 days on a devkit/).check();
  await consent(page).check();
  await sees(page, "press the device's BOOT button");
  await look(page, "device-purpose");
  assert.equal(await finish(page, "Save and join"), [1, true, 2]);
  assert.is((await page.json("wifi/status")).mode, "STA");

  await page.live.stop();
  page.device.powerCycle();
  await page.device.run(1, { cause: WakeCause.POWER_ON });
  assert.is((await page.device.exportScans()).length, 1);
});

test("no answer keeps the defaults, and open networks need consent for the purpose chosen", async () => {
  const page = await pageOf();
  const choose = (name) => purpose(page, name).check();
  const agreeFor = (name) => choose(name).then(() => consent(page).check());
  for (const [answer, expected] of [
    [() => undefined, [0, false, 0]],
    [() => agreeFor("bike back").then(() => choose("Decide later")), [0, false, 0]],
    [() => agreeFor("Logging trips"), [1, false, 1]],
    [() => agreeFor("Logging trips").then(() => choose("bike back")), [1, true, 0]],
    [() => agreeFor("bike back").then(() => choose("mains")), [1, false, 0]],
  ]) {
    await link(page, "Setup").click();
    await button(page, "Use without a network").click();
    await answer();
    assert.equal(await finish(page, "Save"), expected);
  }
});

test("sets the device's clock once it is logged in, also on the device's own network", async () => {
  const page = await pageOf({ settings: { web_password: "hunter22" } });
  await field(page, "Password").fill("hunter22");
  assert.ok(page.device.clockMs < 1e9);
  await page.clock.setFixedTime("2026-05-09T08:00:00Z");
  await button(page, "Log in").click();
  await link(page, "Status").click();
  await sees(card(page, "Device"), /9 May 2026, 0?8:0\d/);
});

test("adds, changes and removes further networks", async () => {
  const wifi_networks = [..."12345"].map((digit) => ({
    ssid: `Office ${digit}`,
    password: `office-${digit}`,
  }));
  const page = await pageOf({
    settings: { wifi_ssid: HOME.ssid, wifi_password: HOME.password, wifi_networks },
  });
  const further = card(page, "Further networks");
  const row = (ssid) => further.getByRole("listitem").filter({ hasText: ssid });
  const stored = () => String(page.device.flash.get("networksa") ?? page.device.flash.get("networksb"));
  async function save() {
    await button(dialog(page), "Save").click();
    await dialog(page).waitFor({ state: "detached" });
  }
  await link(page, "Settings").click();
  await field(page, "Seconds between scans").fill("90");

  await button(further, "Add").click();
  await dialog(page).getByText(MARKUP_SSID).click();
  await field(page, "WiFi password").fill("short");
  await button(dialog(page), "Save").click();
  await sees(dialog(page), /Network 6 of "Further networks" needs a password of 8/);
  await look(page, "device-network-refused");
  await field(page, "WiFi password").fill("markup-key");
  await save();
  await button(further, "Add").click();
  await field(page, "Network name").fill("Unlisted");
  await field(page, "WiFi password").fill("hidden-key");
  await save();
  await sees(further, "Full");

  await button(row(MARKUP_SSID), "Change").click();
  await dialog(page).getByText(MARKUP_SSID).click();
  await sees(dialog(page), "Saved, and never shown.");
  await look(page, "device-network");
  await save();
  for (const [ssid, password] of [
    ["Office 2", "another-key"],
    ["Office 3", ""],
  ]) {
    await button(row(ssid), "Change").click();
    await button(page, "Change WiFi password").click();
    if (password) await field(page, "WiFi password").fill(password);
    await save();
  }
  await confirm(page, "Remove", row("Office 4"));
  await button(further, "Add").waitFor();
  await sees(row("Office 3"), "Open");
  assert.equal(stored().match(/office-\d|[a-z]+-key/g), [
    "office-1",
    "another-key",
    "office-5",
    "markup-key",
    "hidden-key",
  ]);
  assert.is(await field(page, "Seconds between scans").inputValue(), "90", "edits that are not saved stay");
  await look(page, "device-networks");
});

test("warns of sending the newest 500 at every wake, as it is typed and once it is saved", async () => {
  const page = await pageOf();
  const warning = page.getByText(/at every wake.*raise "Cycles between sending the 500"/);
  await link(page, "Settings").click();
  await field(page, "Send the newest 500 scans to").fill("mqtt://127.0.0.1:1/all");
  await warning.waitFor();
  await field(page, "Transmit power, in dBm").fill("8");
  await field(page, "Cut-off voltage, in mV").fill("3300");
  await button(page, "Save").click();
  await sees(page, "Saved.");
  await look(page, "device-no-wait");
  const { tx_power, cutoff_mv } = await page.json("settings");
  assert.equal([tx_power, cutoff_mv], [8, 3300]);
  await link(page, "Status").click();
  await sees(page, "Last fault");
  await warning.waitFor();
  await look(page, "device-status-no-wait");
  await link(page, "Settings").click();
  await field(page, "Cycles between sending the 500").fill("60");
  await warning.waitFor({ state: "detached" });
});

test.run();
