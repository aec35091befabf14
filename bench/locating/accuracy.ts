import { openCompanion } from "../../companion/core/open.ts";
import { teach } from "../../companion/features/import/survey.ts";
import { FEATURES } from "../../companion/features/index.ts";
import { hashOf } from "../../companion/features/locate/learning.ts";
import { lookUp, SHARED } from "../../companion/features/locate/radio-map.ts";
import { metresBetween } from "../../protocol/distance.ts";
import type { Location, Scan } from "../../protocol/scan.ts";
import { dataset, datasetPath, traces } from "../../test/support/datasets.ts";
import { scratchFolder } from "../../test/support/process.ts";
import { finished, quantile, serve, startImport } from "./server.ts";

type Located = Scan & { location: Location };
type Trial = [truth: Location, answer: Location | undefined];

function print(name: string, trials: Trial[]): void {
  const answered = trials.flatMap(([truth, answer]) =>
    answer ? { error: metresBetween(truth, answer), stated: answer.accuracy } : [],
  );
  const errors = answered.map(({ error }) => error);
  const stated = answered.map(({ stated }) => stated);
  const percent = (part: number, whole: number): string => `${((100 * part) / whole).toFixed(1)}%`;
  console.log(
    `${name}: ${trials.length} scans, ${percent(answered.length, trials.length)} located, ` +
      `median ${quantile(errors, 0.5).toFixed(2)} m, 95th percentile ${quantile(errors, 0.95).toFixed(2)} m, ` +
      `${percent(answered.filter(({ error, stated }) => error <= stated).length, answered.length)} ` +
      `within the stated accuracy (median ${quantile(stated, 0.5)} m)`,
  );
}

/** Learns all folds but one and locates every `step`th scan of that one, for each fold in turn. */
async function holdOut(name: string, folds: Scan[][], step = 1): Promise<void> {
  const trials: Trial[] = [];
  for (const heldOut of folds as Located[][]) {
    const { store, close } = await openCompanion({ data: scratchFolder() }, FEATURES);
    await teach(store, SHARED, folds.filter((fold) => fold !== heldOut).flat() as Located[]);
    for (const { aps, location } of heldOut.filter((_, index) => index % step === 0)) {
      trials.push([location, (await lookUp(store.db, aps)).location]);
    }
    await close();
  }
  print(name, trials);
}

function foldsBy(scans: Scan[], count: number, key: (scan: Scan) => number): Scan[][] {
  return Array.from({ length: count }, (_, fold) => scans.filter((scan) => key(scan) % count === fold));
}

/** Scores the method on the learn files alone. Change its constants by these figures only. */
export async function crossValidate(): Promise<void> {
  const uji = dataset("uji-learn");
  const byHalfHour = foldsBy(uji, 4, ({ timestamp }) => Math.floor(timestamp / 1800));
  const byPoint = foldsBy(uji, 6, ({ location }) => hashOf(location!.lat, location!.lng));
  await holdOut("uji-learn, half hours held out", byHalfHour, 23);
  await holdOut("uji-learn, survey points held out", byPoint, 23);
  await holdOut("outdoor-learn, logs held out", traces("outdoor-learn"));
}

const TESTS = {
  "uji-learn": ["uji-test"],
  "outdoor-learn": ["outdoor-test-device", "outdoor-test-trip", "outdoor-test-day"],
};

export async function accuracy(): Promise<void> {
  for (const [learnFile, testFiles] of Object.entries(TESTS)) {
    const data = scratchFolder();
    await finished(startImport(data, datasetPath(learnFile)));
    const server = await serve(data);
    for (const name of testFiles) {
      const trials: Trial[] = [];
      for (const { aps, location } of dataset(name) as Located[])
        trials.push([location, await server.locate(aps)]);
      print(name, trials);
    }
    await server.stop();
  }
}
