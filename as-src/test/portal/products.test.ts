import { test } from "uvu";
import * as assert from "uvu/assert";
import { engines } from "../support.ts";
import { visit } from "./gateway.ts";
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

test.run();
