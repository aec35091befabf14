import { test } from "uvu";
import * as assert from "uvu/assert";
import { engines } from "../support.ts";
import { json, redirect, visit } from "./gateway.ts";
import { PRODUCTS } from "./products.ts";

const CONDITIONS = {
  "": {},
  " with 100 KB pages": { padBytes: 100_000 },
  " a byte at a time": { sockets: { trickle: 1 } },
};

for (const engine of engines()) {
  for (const [name, portal] of Object.entries(PRODUCTS)) {
    for (const [condition, options] of Object.entries(CONDITIONS)) {
      test(`${name} gets online under ${engine}${condition}`, async () => {
        const { device, gateway, sent, listed, story } = await visit(portal, { engine, ...options });
        assert.equal([gateway.open, sent, listed, device.faults], [true, 1, undefined, []], story);
        assert.not.match(story, / 404$/m);
      });
    }
  }
}

test("OPNsense is known by its address on any port, when its script is a file of its own", async () => {
  const { sent, story } = await visit(({ isProbe, path }, gateway) => {
    if (isProbe) return redirect("http://gateway.test/index.html?redirurl=x");
    if (path.endsWith("/status/")) return json({ authType: "none" });
    gateway.open = path.endsWith("/logon/");
    return '<script src="portal.js"></script><form><input type=password></form>';
  });
  assert.is(sent, 1, story);
});

test.run();
