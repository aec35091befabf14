import { test } from "uvu";
import * as assert from "uvu/assert";
import { WakeCause } from "../../../protocol/host-calls.ts";
import { HOME_SETTINGS, START, street } from "../support.ts";
import { assertRefused, webTest } from "./support.ts";

const UNSET = { clock_set: false };
const assertNear = (actual, expected) =>
  assert.ok(Math.abs(actual - expected) < 30, `${actual} is not near ${expected}`);

webTest(
  "on its own network it takes a client's time, and dates the scans taken before",
  async ({ start }) => {
    const scans = street(4);
    const { read, post, device } = await start({
      scans,
      logged: 4,
      world: UNSET,
      live: { cause: WakeCause.BUTTON },
    });
    assert.equal(
      (await read("/api/scans")).map((scan) => scan.time_valid),
      Array(4).fill(false),
    );
    const time = device.worldMs / 1000;
    assert.equal((await post("/api/time", { time })).json, { ok: true, taken: true });
    assertNear((await read("/api/status")).time, time);
    const dated = await read("/api/scans");
    scans.forEach(({ timestamp }, index) => assertNear(dated[index].timestamp, timestamp));
  },
);

webTest("a time server's recent answer wins over a client's", async ({ start }) => {
  const { read, post, device } = await start({ world: UNSET, settings: HOME_SETTINGS });
  assert.equal((await post("/api/time", { time: START + 86_400 })).json, { ok: true, taken: false });
  assertNear((await read("/api/status")).time, device.worldMs / 1000);
});

webTest("what is no time of our day is refused", async ({ start }) => {
  const { read, post } = await start({ world: UNSET });
  const times = [
    undefined,
    null,
    0,
    -START,
    999_999_999,
    4102444800,
    START * 1000,
    1e300,
    String(START),
    [START],
  ];
  for (const time of times) assertRefused(await post("/api/time", { time }), 400, { field: "time" });
  assertRefused(await post("/api/time", `{"time":${START}`), 400);
  assert.is((await read("/api/status")).time, null);
});

test.run();
