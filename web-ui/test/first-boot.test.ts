import { writeFileSync } from "node:fs";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { startTestCompanion } from "../../companion/test/support.ts";
import { freePort, scratchFolder, startLocator, until } from "../../test/support/process.ts";
import {
  ANALYZER,
  browserSuite,
  button,
  card,
  confirm,
  dialog,
  downloaded,
  field,
  importFiles,
} from "./browser.ts";
import { link, look, sees, startService } from "./browser.ts";
import { dayOut, geolocate, MARKUP_SSID, positionOf } from "./day-out.ts";

const { test, open } = browserSuite("from first boot to the analyzer");
const PAGE_PASSWORD = "blue bicycle ü";
let sim, companion;
test.after(() => Promise.all([sim?.stop(), companion?.stop()]));

async function startSim() {
  const world = join(scratchFolder(), "world.json");
  const networks = [{ ssid: "Home", password: "secret-key", online: true }];
  writeFileSync(world, JSON.stringify({ scans: dayOut(), networks, battery_mv: 3912 }));
  const port = await freePort();
  sim = startLocator(["sim", "--world", world, "--port", String(port), "--wake-every", "1"]);
  await until("web mode", () => sim.stdout.includes("BOOT:"));
  return port;
}

async function setUp(page) {
  await button(page, /^Home/).click();
  await sees(page, MARKUP_SSID);
  await field(page, "WiFi password").fill("wrong-key");
  await look(page, "device-setup-1");
  await field(page, "WiFi password").press("Enter");
  await sees(page, "What is the tracker for?");
  await button(page, "Next").click();
  await field(page, "Password for this page").fill(PAGE_PASSWORD);
  await look(page, "device-setup-2");
  await button(page, "Next").click();
  await field(page, "Send every scan to").fill("broker.example");
  await button(page, "Save and join").click();
  await sees(page, '"Send every scan to" must be');
  await look(page, "device-setup-3");
  await field(page, "Send every scan to").fill(`${companion.mqttUrl}/locator/mira/bike/log`);
  await button(page, "Save and join").click();

  await sees(page, /Could not join Home\..*password/);
  await look(page, "device-join-failed");
  await field(page, "WiFi password").fill("secret-key");
  await button(page, "Join").click();
  await sees(page, "No scans yet");
  await look(page, "device-empty");
}

async function changeSettings(page, service) {
  await link(page, "Settings").click();
  await field(page, "Seconds between scans").fill("120");
  await field(page, "Location service").fill(service.url);
  await button(page, "Save").click();
  await sees(page, "Saved.");
}

async function scanTheDay(page) {
  await confirm(page, "Start scanning");
  await sees(page, "The device is scanning");
  await look(page, "device-scanning");
  const received = () => companion.json("api/0/scans?user=mira&device=bike");
  await until("the day's last scan", async () => (await received()).length === 45);
  sim.child.stdin.write("\n");
  await field(page, "Password").fill(PAGE_PASSWORD);
  await button(page, "Log in").click();
  await sees(page, "45 scans");
}

test("set-up, scanning, locating, exporting and importing", async () => {
  const service = await startService(geolocate);
  companion = await startTestCompanion();
  const port = await startSim();
  const page = await open(`http://phone-probe.test:${port}/generate_204`);
  assert.is(page.url(), `http://127.0.0.1:${port}/`);
  await setUp(page);
  await changeSettings(page, service);
  assert.equal(
    page.requests.filter((url) => new URL(url).port !== String(port)),
    [],
  );

  await scanTheDay(page);
  assert.equal(await page.locator(".leg .tag").allInnerTexts(), ["Stay", "Trip", "Stay", "Trip", "Stay"]);
  await look(page, "device-unlocated");
  await page.locator("summary").nth(1).press("Enter");
  for (const id of [30, 45]) {
    await button(page, `Scan ${id}`).click();
    await button(page, "Locate").click();
    await sees(dialog(page), /48\.20\d+, 16\.3\d+ ±/);
    if (id === 45) await sees(dialog(page), MARKUP_SSID).then(() => look(page, "device-scan"));
    await button(page, "Close").click();
  }
  assert.equal(await page.locator("mark").allInnerTexts(), ["8", "8", "8", "8"]);
  await sees(card(page, "45 scans"), "1.1 km");
  await look(page, "device-scans");

  const file = await downloaded(page, link(page, "Export"));
  assert.match(file.name, /^LocatorScan_.+\.json$/);
  const scans = JSON.parse(file.buffer);
  assert.equal(
    scans.map((scan) => scan.aps),
    dayOut().map((scan) => scan.aps),
  );
  assert.equal(scans.at(-1).location, positionOf(0));

  const analyzer = await open(ANALYZER);
  await importFiles(analyzer, file);
  await sees(analyzer, "45 scans · 2 located");

  await confirm(analyzer, "Clear");
  await button(analyzer, "Connect to a device").click();
  await field(analyzer, "Device address").fill(`127.0.0.1:${port}`);
  await button(analyzer, "Connect").click();
  await sees(analyzer, "This device needs its password.");
  await look(analyzer, "analyzer-connect");
  await field(analyzer, "Password").fill(PAGE_PASSWORD);
  await button(analyzer, "Connect").click();
  await sees(analyzer, "45 scans · 2 located");

  await link(page, "Status").click();
  await sees(page, "3.91 V");
  await button(page, "Log out").click();
  await field(page, "Password").fill("guess");
  await button(page, "Log in").click();
  await page.getByRole("alert").waitFor();
  await look(page, "device-login");
  await field(page, "Password").fill(PAGE_PASSWORD);
  await field(page, "Password").press("Enter");
  await sees(page, "Last fault");
});

test.run();
