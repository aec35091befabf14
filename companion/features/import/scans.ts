/** Scan files: into a device's history if one is named, and otherwise into the radio map alone. */
import { InputError } from "../../../protocol/input-error.ts";
import { parseScan, type Scan } from "../../../protocol/scan.ts";
import type { DeviceName } from "../../core/base/names.ts";
import { scansAfter } from "../../core/store/scan-rows.ts";
import { addScans, lastSeq } from "../../core/store/scans.ts";
import { giveWay, inShortWrites } from "../../core/store/short-writes.ts";
import { chunks, type Store } from "../../core/store/store.ts";
import { isLearnable, lessonsIn, placeScans } from "../locate/index.ts";
import { batches, teach } from "./survey.ts";
import type { Tally } from "./tally.ts";

export async function* validScans(
  values: AsyncIterable<unknown>,
  path: string,
  tally: Tally,
  warn: (text: string) => void,
): AsyncGenerator<Scan> {
  let index = 0;
  for await (const value of values) {
    try {
      yield parseScan(value, `${path}: scans[${index++}]`);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      tally.skip("bad_scan");
      warn(error.message);
    }
  }
}

export async function importLessons(
  store: Store,
  owner: string,
  scans: AsyncIterable<Scan>,
  tally: Tally,
): Promise<void> {
  for await (const batch of batches(scans)) {
    const lessons = (await lessonsIn(store.db, batch)).filter(isLearnable);
    await teach(store, owner, lessons);
    tally.accepted += lessons.length;
    tally.skip("no_device", batch.length - lessons.length);
  }
}

/** The scans are located here and now, so that the result does not wait for a server. */
export async function importHistory(
  store: Store,
  name: DeviceName,
  scans: AsyncIterable<Scan>,
  tally: Tally,
): Promise<void> {
  for await (const batch of batches(scans)) {
    const stored = await store.write(async (tx) => {
      const seq = await lastSeq(tx.db);
      await addScans(tx, name, batch);
      return scansAfter(tx.db, seq, batch.length);
    });
    await giveWay();
    await inShortWrites(store, chunks(stored, 20), placeScans);
    tally.accepted += batch.length;
  }
}
