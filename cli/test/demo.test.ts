import { once } from "node:events";
import { readdirSync } from "node:fs";
import { createServer } from "node:net";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { metresBetween } from "../../protocol/distance.ts";
import { scratchFolder, startLocator, until } from "../../test/support/process.ts";
import { dayOut } from "../demo/outing.ts";
import { locationOf } from "../demo/town.ts";

test("the demo shows a located day out, keeps moving, avoids a busy port and leaves nothing", async () => {
  const busy = createServer().listen(0, "127.0.0.1").unref();
  await once(busy, "listening");
  const port = String(busy.address().port);
  const temporary = scratchFolder();
  const demo = startLocator(["demo", "--http-port", port, "--mqtt-port", port], {
    env: { ...process.env, TMPDIR: temporary },
  });
  try {
    const [, url] = await until("the address", () => /Positions +(\S+)/.exec(demo.stdout));
    assert.is.not(new URL(url).port, port);
    const track = async () => (await (await fetch(url)).json()).data.sort((a, b) => a.tst - b.tst);
    const scans = async () => (await fetch(url.replace("locations", "scans"))).json();

    const truth = dayOut().map(locationOf);
    await until("the day's scans", async () => (await scans()).length > truth.length);
    const [{ timestamp: start }] = await scans();
    await until("the ride", async () => (await track()).at(-1).tst >= start + 60 * truth.length);
    const errors = (await track())
      .filter(({ tst }) => tst < start + 60 * truth.length)
      .map(({ tst, lat, lon }) => metresBetween({ lat, lng: lon }, truth[(tst - start) / 60]))
      .sort((a, b) => a - b);
    assert.ok(errors.length > 50, `${errors.length} positions`);
    assert.ok(errors[errors.length >> 1] < 30, `median error of ${errors[errors.length >> 1]} m`);

    const last = (await track()).at(-1);
    await until("a further move", async () => (await track()).at(-1).lat !== last.lat);
  } finally {
    assert.is(await demo.stop("SIGINT"), 0);
  }
  assert.is(demo.stderr, "");
  assert.equal(readdirSync(temporary), []);
});

test.run();
