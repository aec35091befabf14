import { failureOf } from "../../core/base/outside-requests.ts";
import { pause } from "../../core/base/pause.ts";
import { DAY_SECONDS, nowSeconds } from "../../core/base/time.ts";
import type { Report } from "../../core/cluster/follow.ts";
import type { Step } from "../../core/cluster/job.ts";
import type { Companion } from "../../core/feature.ts";
import { insertRows } from "../../core/store/statements.ts";
import type { Db } from "../../core/store/store.ts";
import { cachedAddresses, cellOf, isPlaced, saveAddress } from "./cache.ts";
import { lookUp, Refusal, type Geocoder } from "./providers.ts";

interface LookupSettings extends Geocoder {
  precision: number;
  requestsPerSecond: number;
  retrySeconds: number;
  maxAgeDays?: number;
  backfill: boolean;
}

const MAX_REFUSAL_PAUSE_SECONDS = 3600;

function wantsAddress({ facts, source, receivedAt }: Report, { backfill }: LookupSettings): boolean {
  if ((facts._geoprec ?? 0) < 0 || !isPlaced(facts)) return false;
  // Years of history can cost real money, so they are looked up only on request.
  return backfill || (source !== "import" && receivedAt > nowSeconds() - DAY_SECONDS);
}

/** Notes the cells of these records that have no address, or only an old one, and says whether there are any. */
export async function enqueue(db: Db, records: Report[], settings: LookupSettings): Promise<boolean> {
  const rows = records
    .filter((record) => wantsAddress(record, settings))
    .map(({ deviceId, tst, facts: { lat = 0, lon = 0, _geoprec } }) => {
      const ghash = cellOf(lat, lon, settings.precision, _geoprec);
      return { ghash, device_id: deviceId, tst, lat, lon, attempts: 0, due: 0 };
    });
  const known = await cachedAddresses(
    db,
    rows.map(({ ghash }) => ghash),
  );
  const oldest = nowSeconds() - (settings.maxAgeDays ?? Infinity) * DAY_SECONDS;
  const missing = rows.filter(
    ({ ghash }) => !known.has(ghash) || Number(known.get(ghash)?.tst ?? 0) < oldest,
  );
  await insertRows(db, "address_queue", missing, "on conflict do nothing");
  return missing.length > 0;
}

/** Looks up one cell at a time, newest position first and retries last. */
export function lookUpNext({ store, log }: Companion, settings: LookupSettings): Step {
  const queue = store.db.selectFrom("address_queue").selectAll();
  const backOff = (failures: number, most: number): number =>
    Math.min(settings.retrySeconds * 2 ** failures, most);
  let refusals = 0;
  return async (signal) => {
    const cell = await queue.orderBy("due").orderBy("tst", "desc").limit(1).executeTakeFirst();
    if (!cell || cell.due > nowSeconds()) return cell && cell.due * 1000 - Date.now();
    let waitMs = 1000 / settings.requestsPerSecond;
    try {
      const address = await lookUp(settings, cell.lat, cell.lon, signal);
      await store.write((tx) => saveAddress(tx, cell.ghash, { ...address, tst: nowSeconds() }));
      refusals = 0;
    } catch (error) {
      if (signal.aborted) return;
      log.warn(`${settings.provider} gave no address, and will be asked again: ${failureOf(error)}`);
      if (error instanceof Refusal) waitMs += 1000 * backOff(refusals++, MAX_REFUSAL_PAUSE_SECONDS);
      const due = nowSeconds() + Math.ceil(backOff(cell.attempts, DAY_SECONDS));
      const retry = { attempts: cell.attempts + 1, due };
      await store.write(({ db }) =>
        db.updateTable("address_queue").set(retry).where("ghash", "=", cell.ghash).execute(),
      );
    }
    await pause(waitMs, signal);
    return 0;
  };
}
