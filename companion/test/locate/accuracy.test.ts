import { test } from "uvu";
import * as assert from "uvu/assert";
import { metresBetween } from "../../../protocol/distance.ts";
import { dataset, hasDatasets } from "../../../test/support/datasets.ts";
import { scratchFolder } from "../../../test/support/process.ts";
import { openCompanion } from "../../core/open.ts";
import { teach } from "../../features/import/survey.ts";
import { FEATURES } from "../../features/index.ts";
import { lookUp, SHARED } from "../../features/locate/radio-map.ts";

async function score(learnFile, testFile) {
  const { store, close } = await openCompanion({ data: scratchFolder() }, FEATURES);
  await teach(store, SHARED, dataset(learnFile));
  const scans = dataset(testFile);
  const errors = [];
  let honest = 0;
  for (const { aps, location: truth } of scans) {
    const { location } = await lookUp(store.db, aps);
    if (!location) continue;
    errors.push(metresBetween(truth, location));
    if (errors.at(-1) <= location.accuracy) honest++;
  }
  await close();
  errors.sort((a, b) => a - b);
  const quantile = (share) => errors[Math.round(share * (errors.length - 1))];
  return {
    median: quantile(0.5),
    worst: quantile(0.95),
    located: errors.length / scans.length,
    honest: honest / errors.length,
  };
}

if (hasDatasets()) {
  test("indoors the median error is at most 3.3 m, and 95% are within 15 m", async () => {
    const figures = await score("uji-learn", "uji-test");
    const { median, worst, located, honest } = figures;
    assert.ok(
      median <= 3.3 && worst <= 15 && located >= 0.99 && honest >= 0.68 && honest <= 0.95,
      JSON.stringify(figures),
    );
  });

  test("outdoors the median error is at most 55 m, with 95% located", async () => {
    const figures = await score("outdoor-learn", "outdoor-test-device");
    const { median, located, honest } = figures;
    assert.ok(median <= 55 && located >= 0.95 && honest >= 0.68 && honest <= 0.95, JSON.stringify(figures));
  });
}

test.run();
