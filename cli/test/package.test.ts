import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { engines, street } from "../../as-src/test/support.ts";
import { packagePath } from "../../protocol/paths.ts";
import { freePort, scratchFolder, start, until } from "../../test/support/process.ts";

// What `npm pack` holds, unpacked outside the checkout, with only its declared dependencies in reach.

const folder = scratchFolder();
const manifest = JSON.parse(readFileSync(packagePath("package.json"), "utf8"));
const locator = (...args) => start(join(folder, "package", manifest.bin.locator), args, { cwd: folder });

test.before(() => {
  const pack = ["pack", "--ignore-scripts", "--silent", "--pack-destination", folder];
  execFileSync("npm", pack, { cwd: packagePath("") });
  execFileSync("tar", ["xzf", `${manifest.name}-${manifest.version}.tgz`], { cwd: folder });
  for (const name of Object.keys(manifest.dependencies)) {
    const link = join(folder, "node_modules", name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(packagePath(`node_modules/${name}`), link);
  }
});

async function output(...args) {
  const running = locator(...args);
  assert.is(await running.exited, 0, running.stderr);
  return running.stdout;
}

test("--version answers, and so does the help of every command", async () => {
  assert.is(await output("--version"), `${manifest.version}\n`);
  const commands = [...(await output("--help")).matchAll(/^ {2}(?!help)([a-z]+) /gm)].map(([, name]) => name);
  assert.ok(commands.length >= 7);
  for (const name of commands) assert.match(await output(name, "--help"), `Usage: locator ${name}`);
});

test("the licences of the bundled packages come along", () => {
  const licences = readFileSync(join(folder, "package/dist/LICENSES.txt"), "utf8");
  for (const name of ["fastify", "kysely", "mqtt"])
    assert.match(licences, new RegExp(`^# ${name} [^#]+Copyright`, "m"));
});

test("sim runs", async () => {
  writeFileSync(join(folder, "world.json"), JSON.stringify({ scans: street(3) }));
  for (const engine of engines()) {
    await output("sim", "--world", "world.json", "--engine", engine, "--cycles", "3", "--export", "out.json");
    assert.is(JSON.parse(readFileSync(join(folder, "out.json"), "utf8")).length, 3);
  }
});

for (const command of ["serve", "demo"]) {
  test(`${command} runs and serves its page`, async () => {
    const port = await freePort();
    const running = locator(command, "--http-port", String(port), "--mqtt-port", String(await freePort()));
    const page = await until("the page", async () => (await fetch(`http://127.0.0.1:${port}/`)).text());
    assert.match(page, /<title>.*Locator/);
    await until("its address to be printed", () =>
      (running.stdout + running.stderr).includes(`127.0.0.1:${port}`),
    );
    assert.is(await running.stop(), 0, running.stderr);
  });
}

test.run();
