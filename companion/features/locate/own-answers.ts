/**
 * A device or the analyzer keeps what `/v1/geolocate` told it as the scan's location, and may send that scan
 * later. The answers are remembered, so that the map does not learn from its own estimates.
 */
import type { Location, Scan } from "../../../protocol/scan.ts";
import { chunks, type Db, type Store } from "../../core/store/store.ts";
import { DAY_SECONDS, nowSeconds } from "../../core/base/time.ts";
import type { Observation } from "./observation.ts";
import { hashOf } from "./radio-map.ts";
import { locateDb } from "./tables.ts";

const REMEMBERED_SECONDS = 366 * DAY_SECONDS;

function idOf({ lat, lng, accuracy }: Location): number {
  return hashOf(Math.round(lat * 1e6), Math.round(lng * 1e6), Math.round(accuracy));
}

export async function rememberAnswer(store: Store, answer: Location): Promise<void> {
  const tst = nowSeconds();
  await store.write(({ db }) =>
    locateDb(db)
      .insertInto("own_answers")
      .values({ id: idOf(answer), tst })
      .onConflict((conflict) => conflict.column("id").doUpdateSet({ tst }))
      .execute(),
  );
}

export async function forgetOldAnswers(store: Store): Promise<void> {
  const before = nowSeconds() - REMEMBERED_SECONDS;
  await store.write(({ db }) => locateDb(db).deleteFrom("own_answers").where("tst", "<", before).execute());
}

/** The scans that the map may learn from: located, and by neither Google nor this companion. */
export async function lessonsIn(db: Db, scans: readonly Scan[]): Promise<Observation[]> {
  const located = scans.flatMap(({ timestamp, aps, location, location_source }) =>
    location && location_source !== "google" ? [{ timestamp, aps, location }] : [],
  );
  const own = new Set<number>();
  for (const ids of chunks(located.map(({ location }) => idOf(location)))) {
    const rows = await locateDb(db).selectFrom("own_answers").select("id").where("id", "in", ids).execute();
    for (const { id } of rows) own.add(id);
  }
  return located.filter(({ location }) => !own.has(idOf(location)));
}
