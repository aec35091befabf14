/** Teaches the radio map the rows of a survey. */
import { MAX_APS_PER_SCAN } from "../../../protocol/scan.ts";
import { giveWay } from "../../core/store/short-writes.ts";
import type { Store } from "../../core/store/store.ts";
import { learn, type Observation, type Signal } from "../locate/index.ts";
import type { Reading, Row } from "./row.ts";
import type { Tally } from "./tally.ts";

/** Signals learned in one transaction: a commit rewrites a page for each address, and ingest waits for it. */
const BATCH_SIGNALS = 40_000;

type Stream<Item> = AsyncIterable<Item> | Iterable<Item>;

/** Collects items until they hold enough signals. What was read before a fault in the source is still given. */
export async function* batches<Item extends { aps: readonly Signal[] }>(
  items: Stream<Item>,
): AsyncGenerator<Item[]> {
  let batch: Item[] = [];
  let signals = 0;
  try {
    for await (const item of items) {
      batch.push(item);
      signals += item.aps.length + 1;
      if (signals < BATCH_SIGNALS) continue;
      const full = batch;
      [batch, signals] = [[], 0];
      yield full;
    }
  } finally {
    if (batch.length > 0) yield batch;
  }
}

export async function teach(store: Store, owner: string, observations: Stream<Observation>): Promise<void> {
  for await (const batch of batches(observations)) {
    await store.write((tx) => learn(tx, { owner, source: "survey" }, batch));
    await giveWay();
  }
}

function belongsTo({ timestamp, location, aps }: Observation, row: Row): boolean {
  const together = timestamp === row.timestamp && location.lat === row.lat && location.lng === row.lng;
  return together && aps.length < MAX_APS_PER_SCAN;
}

/** Rows in a row with one time and place were one scan. */
async function* observationsOf(readings: Stream<Reading>, tally: Tally): AsyncGenerator<Observation> {
  let open: (Observation & { aps: Signal[] }) | undefined;
  for await (const reading of readings) {
    if ("skipped" in reading) {
      tally.skip(reading.skipped);
      continue;
    }
    tally.accepted++;
    if (!open || !belongsTo(open, reading)) {
      if (open) yield open;
      const { timestamp, lat, lng, accuracy } = reading;
      open = { timestamp, location: { lat, lng, accuracy: accuracy ?? 0 }, aps: [] };
    }
    open.aps.push(reading);
  }
  if (open) yield open;
}

export function importSurvey(
  store: Store,
  owner: string,
  readings: Stream<Reading>,
  tally: Tally,
): Promise<void> {
  return teach(store, owner, observationsOf(readings, tally));
}
