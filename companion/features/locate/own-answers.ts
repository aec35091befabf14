/**
 * A device or the analyzer keeps what `/v1/geolocate` told it as the scan's location, and may send that scan
 * later. The answers are remembered, so that the map does not learn from its own estimates.
 */
import type { Location, Scan } from "../../../protocol/scan.ts";
import { DAY_SECONDS, nowSeconds } from "../../core/base/time.ts";
import { among, insertRows, prepared, replacing } from "../../core/store/statements.ts";
import type { Db, Store } from "../../core/store/store.ts";
import type { Observation } from "./observation.ts";
import { hashOf } from "./learning.ts";

const REMEMBERED_SECONDS = 366 * DAY_SECONDS;

function idOf({ lat, lng, accuracy }: Location): number {
  return hashOf(Math.round(lat * 1e6), Math.round(lng * 1e6), Math.round(accuracy));
}

const answersAmong = prepared((db, $: { ids: number[] }) =>
  db
    .selectFrom("own_answers")
    .select("id")
    .where(among(db, "id", $.ids)),
);

export async function rememberAnswer(store: Store, answer: Location): Promise<void> {
  const row = { id: idOf(answer), tst: nowSeconds() };
  await store.write(({ db }) => insertRows(db, "own_answers", [row], replacing("id", ["tst"])));
}

export async function forgetOldAnswers(store: Store): Promise<void> {
  const before = nowSeconds() - REMEMBERED_SECONDS;
  await store.write(({ db }) => db.deleteFrom("own_answers").where("tst", "<", before).execute());
}

/** The scans that the map may learn from: located, and by neither Google nor this companion. */
export async function lessonsIn(
  db: Db,
  scans: readonly (Scan & { scanId?: number })[],
): Promise<Observation[]> {
  const located = scans.flatMap(({ timestamp, aps, location, location_source, scanId }) =>
    location && location_source !== "google" ? [{ timestamp, aps, location, scanId }] : [],
  );
  const ids = located.map(({ location }) => idOf(location));
  const own = new Set((ids.length > 0 ? await answersAmong(db, { ids }) : []).map(({ id }) => id));
  return located.filter((_, n) => !own.has(ids[n]!));
}
