import { once } from "node:events";
import { readFileSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { packagePath } from "../../protocol/paths.ts";
import { available, findTool } from "../../test/support/tools.ts";

export const ANALYZER = pathToFileURL(packagePath("dist/web/locator.html")).href;
const PHONE = { width: 360, height: 740 };
const DESKTOP = { width: 1280, height: 860 };
const FLAGS = [
  // Blocks every host but this one. Playwright's own routing would also answer CORS preflights, and hide faults.
  "--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
  "--no-proxy-server",
  "--disable-gpu",
  "--disable-quic",
  "--disable-sync",
  // Each window would start renderers for these, which costs a third of the tests' time in the browser.
  "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,SpareRendererForSitePerProcess,PaintHolding,Translate,OptimizationHints,MediaRouter",
];

/** A suite with one Chromium. A test fails if one of its pages throws, shows an alert or breaks its content policy. */
export function browserSuite(name) {
  const executablePath = findTool("chromium") ?? findTool("chromium-browser");
  const test = suite(name);
  const faults = [];
  let browser;
  test.before(async () => (browser = await chromium.launch({ executablePath, args: FLAGS })));
  test.after.each(() => Promise.all(browser.contexts().map((context) => context.close())));
  test.after(() => browser.close());

  async function open(url, options = {}) {
    const page = await browser.newPage({ viewport: DESKTOP, locale: "en-GB", timezoneId: "UTC", ...options });
    page.setDefaultTimeout(Number(process.env.LOCATOR_PATIENCE_MS ?? 60_000));
    page.on("pageerror", (error) => faults.push(error.stack));
    page.on("dialog", (dialog) => faults.push(`alert: ${dialog.message()}`) && dialog.dismiss());
    page.on("console", (line) => /Content Security Policy/.test(line.text()) && faults.push(line.text()));
    page.requests = [];
    page.on("request", (request) => page.requests.push(request.url()));
    await page.goto(url);
    return page;
  }

  const checked = (title, body) =>
    test(title, async () => {
      try {
        await body();
      } catch (error) {
        const pages = browser.contexts().flatMap((context) => context.pages());
        for (const page of pages) console.log(`\nThe page said:\n${await page.innerText("body")}`, faults);
        throw error;
      }
      assert.equal(faults.splice(0), []);
    });
  const run = () => available("chromium", executablePath) && test.run();
  return { test: Object.assign(checked, { run, after: test.after }), open };
}

export const button = (scope, name) => scope.getByRole("button", { name, exact: typeof name === "string" });
export const link = (scope, name) => scope.getByRole("link", { name, exact: true });
export const field = (scope, label) => scope.getByLabel(label, { exact: true });
export const card = (page, name) => page.getByRole("region", { name });
export const dialog = (page) => page.getByRole("dialog").last();
export const sees = (scope, text) => scope.getByText(text).first().waitFor();

/** Presses a button, and the one of the same name in the question that follows. */
export async function confirm(page, name, scope = page) {
  await button(scope, name).first().click();
  await button(dialog(page), name).click();
}

export async function downloaded(page, control) {
  const [download] = await Promise.all([page.waitForEvent("download"), control.click()]);
  return { name: download.suggestedFilename(), buffer: readFileSync(await download.path()), mimeType: "" };
}

export function importFiles(page, ...files) {
  const typed = files.map((file) => ({ ...file, mimeType: "application/json" }));
  return page.locator("input[type=file]").setInputFiles(typed);
}

/** Checks that the page fits a phone. With LOCATOR_SCREENSHOTS set, saves it there at both widths, light and dark. */
export async function look(page, name) {
  const folder = process.env.LOCATOR_SCREENSHOTS;
  const shoot = async (width, colorScheme) => {
    if (!folder) return;
    await page.emulateMedia({ colorScheme });
    await page.waitForTimeout(200);
    const fullPage = (await page.locator("dialog").count()) === 0;
    await page.screenshot({ path: join(folder, `${name}-${width}-${colorScheme}.png`), fullPage });
  };
  await shoot("desktop", "light");
  await page.setViewportSize(PHONE);
  const overflow = await page.evaluate(
    `[document.documentElement, ...document.querySelectorAll("dialog")].map((box) => box.scrollWidth - box.clientWidth)`,
  );
  await shoot("phone", "dark");
  await page.setViewportSize(DESKTOP);
  assert.is(Math.max(...overflow), 0, `${name} is wider than a phone`);
  assert.is(await page.locator("img[src=x]").count(), 0, `${name} has made markup of a name`);
}

/** A location service on loopback that pages may call. `answer(body)` gives a status and a reply. */
export async function startService(answer, tls?) {
  const service = { answer, requests: [] };
  const server = (tls ? https : http).createServer(tls ?? {}, async (request, response) => {
    response
      .setHeader("Access-Control-Allow-Origin", "*")
      .setHeader("Access-Control-Allow-Headers", "content-type");
    if (request.method !== "POST") return response.end();
    const body = JSON.parse(Buffer.concat(await request.toArray()).toString());
    service.requests.push({ url: request.url, body });
    const [status, reply] = await service.answer(body);
    response.writeHead(status, { "Content-Type": "application/json" }).end(JSON.stringify(reply));
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  const address = `127.0.0.1:${server.address().port}`;
  return Object.assign(service, { address, url: `http://${address}/v1/geolocate` });
}
