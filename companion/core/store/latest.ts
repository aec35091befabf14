import { nowSeconds, SKEW_SECONDS } from "../base/time.ts";
import type { RecordEvent } from "./events.ts";
import { unpackPayload, withField } from "./payloads.ts";
import { among, insertRows, prepared, replacing } from "./statements.ts";
import type { Transaction } from "./store.ts";

interface Point {
  event: RecordEvent;
  payload: string;
}

const REPLACING = replacing("device_id", ["record_id", "tst", "topic", "payload", "source"]);

const heldTimes = prepared((db, $: { ids: number[] }) =>
  db
    .selectFrom("latest")
    .select(["device_id", "tst"])
    .where(among(db, "device_id", $.ids)),
);

/** A point without a time must not hide those that have one. */
const ownTime = ({ message, tst }: RecordEvent): number => (message.tst === undefined ? 0 : tst);

/** A time that is still to come hides nothing. Of scans within one second, the later is located later. */
function replaces(event: RecordEvent, held: number): boolean {
  const tst = ownTime(event);
  return (
    tst > held ||
    held === 0 ||
    (tst > 0 && held > nowSeconds() + SKEW_SECONDS) ||
    (tst === held && event.scanId !== null)
  );
}

/** Makes each device's newest point its latest, unless the stored one is as new, and marks its event. */
export async function advanceLatest({ db }: Transaction, points: Point[]): Promise<void> {
  if (points.length === 0) return;
  const held = await heldTimes(db, { ids: [...new Set(points.map(({ event }) => event.deviceId))] });
  const times = new Map(held.map(({ device_id, tst }) => [device_id, tst]));
  const newest = new Map<number, Point>();
  for (const point of points) {
    const { deviceId } = point.event;
    if (!replaces(point.event, times.get(deviceId) ?? 0)) continue;
    times.set(deviceId, ownTime(point.event));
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
  const next = await ofDevice
    .select(["id", "tst", "packed", "source"])
    .where("point", "=", 1)
    .where("packed", "like", withField("tst"))
    .orderBy("tst", "desc")
    .orderBy("id", "desc")
    .limit(1)
    .executeTakeFirst();
  const change = next
    ? db
        .updateTable("latest")
        .set({ record_id: next.id, tst: next.tst, payload: unpackPayload(next.packed), source: next.source })
        .where("device_id", "=", deviceId)
    : db.deleteFrom("latest").where("device_id", "=", deviceId);
  await change.execute();
  return true;
}
