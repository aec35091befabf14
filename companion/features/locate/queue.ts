/** Asks the provider about the stays that nothing else could locate, newest first. */
import { nowSeconds } from "../../core/base/time.ts";
import { giveWay } from "../../core/store/short-writes.ts";
import { countRows } from "../../core/store/statements.ts";
import type { Db, Store } from "../../core/store/store.ts";
import { sameSpot, SPOT_METRES } from "../../core/timeline/same-place.ts";
import { writePositions } from "./history.ts";
import { positionFrom, type Position } from "./position.ts";
import type { Provider } from "./provider.ts";
import { lookUpFor } from "./radio-map.ts";
import { readStays, type Stay } from "./stay-rows.ts";
import { ASK_AGAIN_SECONDS, OpenStays, staysOfUser, withStay } from "./stays.ts";
import { SET } from "./tables.ts";

/** How many of a user's latest answers are searched for one about the same spot. */
const REUSED_ANSWERS = 500;

interface Outcome {
  position?: Position;
  /** Set if the provider was asked just now. */
  asked?: boolean;
}

export const queueLength = (db: Db): Promise<number> => countRows(db, "stays where queued = 1");

/** The map may not learn from Google, and cannot learn from "not found", so those answers are reused here. */
async function earlierAnswer(db: Db, user: string, stay: Stay): Promise<Outcome | undefined> {
  const rows = await staysOfUser(db, user)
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

/** The stay may have been pinned while the provider was thinking. */
async function record(open: OpenStays, stay: Stay, { position, asked }: Outcome): Promise<void> {
  open.change(stay, { queued: false, ...(asked && { askedAt: nowSeconds() }) });
  if (stay.position || !position) return;
  await open.offer(stay, position);
  const { source } = position;
  if (asked && stay.position && (source === "beacondb" || source === "ichnaea"))
    open.teach(source, { timestamp: stay.started, location: position, aps: stay.aps });
}

/** Deals with one queued stay, and gives the milliseconds until the next is due. */
export async function askAboutNextStay(
  store: Store,
  provider: Provider,
  signal: AbortSignal,
): Promise<number | undefined> {
  const row = await store.db
    .selectFrom("stays")
    .where("queued", "=", SET)
    .innerJoin("devices", "devices.id", "device_id")
    .selectAll("stays")
    .select("user")
    .orderBy("ended", "desc")
    .limit(1)
    .executeTakeFirst();
  if (!row) return undefined;
  const waitMs = await provider.waitMs();
  if (waitMs > 0) return waitMs;
  const stay = (await readStays(store.db, [row]))[0]!;
  const outcome = await resolve(store.db, provider, row.user, stay, signal);
  if (outcome === "later") return 0;
  await store.write(async (tx) => {
    await withStay(tx, row.user, row.id, (open, fresh) => record(open, fresh, outcome));
    await writePositions(tx);
  });
  await giveWay();
  return 0;
}
