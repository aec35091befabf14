import { isNoFix, numberOf, type Message } from "../base/message.ts";
import { nowSeconds, SKEW_SECONDS } from "../base/time.ts";
import type { RecordEvent } from "./events.ts";
import { unpackMessage, unpackPayload, withField } from "./payloads.ts";
import { among, insertRows, prepared, replacing } from "./statements.ts";
import type { Transaction } from "./store.ts";

interface Point {
  event: RecordEvent;
  payload: string;
}

/** How far back to look for a point that has a fix. */
const FIX_SEARCH_ROWS = 100;
const REPLACING = replacing("device_id", ["record_id", "tst", "topic", "payload", "source"]);

const heldTimes = prepared((db, $: { ids: number[] }) =>
  db
    .selectFrom("latest")
    .select(["device_id", "tst", "payload"])
    .where(among(db, "device_id", $.ids)),
);

/** A point without a time must not hide those that have one. */
const ownTime = ({ message, tst }: RecordEvent): number => (message.tst === undefined ? 0 : tst);

const madeAt = ({ created_at, tst = 0 }: Message): number => numberOf(created_at) ?? tst;

/**
 * A time that is still to come hides nothing. Of scans within one second, the later is located later. A resting phone
 * repeats its last fix in newer messages.
 */
function replaces(event: RecordEvent, { tst: held, payload } = { tst: 0, payload: "" }): boolean {
  const tst = ownTime(event);
  return (
    tst > held ||
    held === 0 ||
    (tst > 0 && held > nowSeconds() + SKEW_SECONDS) ||
    (tst === held &&
      (event.scanId !== null || madeAt(event.message) > madeAt(JSON.parse(payload) as Message)))
  );
}

/** Makes each device's newest point its latest, unless the stored one is as new, and marks its event. */
export async function advanceLatest({ db }: Transaction, points: Point[]): Promise<void> {
  if (points.length === 0) return;
  const held = await heldTimes(db, { ids: [...new Set(points.map(({ event }) => event.deviceId))] });
  const standing = new Map(held.map(({ device_id, ...point }) => [device_id, point]));
  const newest = new Map<number, Point>();
  for (const point of points) {
    const { deviceId, message } = point.event;
    if (isNoFix(message) || !replaces(point.event, standing.get(deviceId))) continue;
    standing.set(deviceId, { tst: ownTime(point.event), payload: point.payload });
    newest.set(deviceId, point);
  }
  const rows = [...newest.values()].map(({ event, payload }) => {
    event.latest = true;
    const { deviceId, id, topic, source } = event;
    return { device_id: deviceId, record_id: id || null, tst: ownTime(event), topic, payload, source };
  });
  await insertRows(db, "latest", rows, REPLACING);
}

/** Says whether the latest point has been deleted, and if so puts the newest that is left in its place. */
export async function repairLatest({ db }: Transaction, deviceId: number): Promise<boolean> {
  const held = await db.selectFrom("latest").selectAll().where("device_id", "=", deviceId).executeTakeFirst();
  if (!held) return false;
  const ofDevice = db.selectFrom("records").where("device_id", "=", deviceId);
  // An imported or pinged position has no record of its own, but the history may hold its twin.
  const itself = held.record_id
    ? ofDevice.where("id", "=", held.record_id)
    : ofDevice.where("tst", "=", held.tst);
  if (await itself.select("id").executeTakeFirst()) return false;
  const left = await ofDevice
    .select(["id", "tst", "packed", "source"])
    .where("point", "=", 1)
    .where("packed", "like", withField("tst"))
    .orderBy("tst", "desc")
    .orderBy("id", "desc")
    .limit(FIX_SEARCH_ROWS)
    .execute();
  const next = left.find((row) => !isNoFix(unpackMessage(row)));
  const change = next
    ? db
        .updateTable("latest")
        .set({ record_id: next.id, tst: next.tst, payload: unpackPayload(next.packed), source: next.source })
        .where("device_id", "=", deviceId)
    : db.deleteFrom("latest").where("device_id", "=", deviceId);
  await change.execute();
  return true;
}
