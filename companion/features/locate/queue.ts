/** Asks the provider about the stays that nothing else could locate, newest first. */
import type { Db, Store, Transaction } from "../../core/store/store.ts";
import { nowSeconds } from "../../core/base/time.ts";
import { writePositions } from "./history.ts";
import { positionFrom, SPOT_METRES, type Position } from "./position.ts";
import type { Provider } from "./provider.ts";
import { learn, lookUpFor } from "./radio-map.ts";
import { ASK_AGAIN_SECONDS, offerPosition, sameSpot, staysOf, updateStay } from "./stays.ts";
import { readStay, readStays, type Stay } from "./stay-rows.ts";
import { locateDb, SET } from "./tables.ts";

/** How many of a user's latest answers are searched for one about the same spot. */
const REUSED_ANSWERS = 500;

interface Outcome {
  position?: Position;
  /** Set if the provider was asked just now. */
  asked?: boolean;
}

function queued(db: Db) {
  return locateDb(db).selectFrom("stays").where("queued", "=", SET);
}

export async function queueLength(db: Db): Promise<number> {
  const row = await queued(db)
    .select((eb) => eb.fn.countAll<number>().as("count"))
    .executeTakeFirstOrThrow();
  return row.count;
}

/** The map may not learn from Google, and cannot learn from "not found", so those answers are reused here. */
async function earlierAnswer(db: Db, user: string, stay: Stay): Promise<Outcome | undefined> {
  const rows = await locateDb(db)
    .selectFrom("stays")
    .innerJoin("devices", "devices.id", "device_id")
    .selectAll("stays")
    .where("user", "=", user)
    .where("asked_at", ">", nowSeconds() - ASK_AGAIN_SECONDS)
    .orderBy("asked_at", "desc")
    .limit(REUSED_ANSWERS)
    .execute();
  const visits = (await readStays(db, rows)).filter(
    (visit) => !visit.doubted && sameSpot(visit.print, stay.print),
  );
  const position = visits.find((visit) => visit.position)?.position;
  if (position) return { position: { ...position, accuracy: Math.max(position.accuracy, SPOT_METRES) } };
  return visits.length > 0 ? {} : undefined;
}

async function resolve(
  db: Db,
  provider: Provider,
  user: string,
  stay: Stay,
  signal: AbortSignal,
): Promise<Outcome | "later"> {
  const { location, misleading } = await lookUpFor(db, user, stay.aps);
  if (location && !stay.doubted) return { position: positionFrom("map", location) };
  const earlier = await earlierAnswer(db, user, stay);
  if (earlier) return earlier;
  const aps = stay.aps.filter(({ bssid }) => !misleading.has(bssid));
  const answer = await provider.ask(aps, signal);
  if (answer === "later") return answer;
  return { position: answer === "unknown" ? undefined : answer, asked: true };
}

async function record(
  tx: Transaction,
  user: string,
  { id, deviceId }: Stay,
  outcome: Outcome,
): Promise<void> {
  // The stay may have been pinned or deleted while the provider was thinking.
  const row = await staysOf(tx.db, deviceId).where("id", "=", id).executeTakeFirst();
  if (!row) return;
  await updateStay(tx, id, { queued: 0, ...(outcome.asked && { asked_at: nowSeconds() }) });
  if (row.source || !outcome.position) return;
  const { position, started, aps } = await offerPosition(tx, (await readStay(tx.db, row))!, outcome.position);
  const source = position?.source;
  if (outcome.asked && position && (source === "beacondb" || source === "ichnaea")) {
    await learn(tx, { owner: user, source, deviceId }, [{ timestamp: started, location: position, aps }]);
  }
  await writePositions(tx);
}

/** Deals with one queued stay, and says whether it is worth going on at once. */
export async function askAboutNextStay(
  store: Store,
  provider: Provider,
  signal: AbortSignal,
): Promise<boolean> {
  const row = await queued(store.db)
    .innerJoin("devices", "devices.id", "device_id")
    .selectAll("stays")
    .select("user")
    .orderBy("ended", "desc")
    .limit(1)
    .executeTakeFirst();
  if (!row || !(await provider.isReady())) return false;
  const stay = (await readStay(store.db, row))!;
  const outcome = await resolve(store.db, provider, row.user, stay, signal);
  if (outcome === "later") return false;
  await store.write((tx) => record(tx, row.user, stay, outcome));
  return true;
}
