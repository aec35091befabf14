import type { RecordEvent } from "./events.ts";
import { latestCredibleTime } from "../base/time.ts";
import { chunks, type Transaction } from "./store.ts";

interface Point {
  event: RecordEvent;
  payload: string;
}

/** A point without a time must not hide those that have one. */
const ownTime = ({ event }: Point): number => (event.message.tst === undefined ? 0 : event.tst);

/** Makes each device's newest point its latest, unless the stored one is as new, and marks its event. */
export async function advanceLatest(tx: Transaction, points: Point[]): Promise<void> {
  const newest = new Map<number, Point>();
  for (const point of points) {
    const held = newest.get(point.event.deviceId);
    if (!held || ownTime(point) > ownTime(held) || ownTime(held) === 0)
      newest.set(point.event.deviceId, point);
  }
  const credible = latestCredibleTime();
  for (const chunk of chunks([...newest.values()])) {
    const rows = chunk.map((point) => ({
      device_id: point.event.deviceId,
      record_id: point.event.id || null,
      tst: ownTime(point),
      topic: point.event.topic,
      payload: point.payload,
      source: point.event.source,
    }));
    const moved = await tx.db
      .insertInto("latest")
      .values(rows)
      .onConflict((conflict) =>
        conflict
          .column("device_id")
          .doUpdateSet((eb) => ({
            record_id: eb.ref("excluded.record_id"),
            tst: eb.ref("excluded.tst"),
            topic: eb.ref("excluded.topic"),
            payload: eb.ref("excluded.payload"),
            source: eb.ref("excluded.source"),
          }))
          .where((eb) =>
            eb.or([
              eb("excluded.tst", ">", eb.ref("latest.tst")),
              eb("latest.tst", "=", 0),
              eb("latest.tst", ">", credible).and(eb.between("excluded.tst", 1, credible)),
            ]),
          ),
      )
      .returning("device_id")
      .execute();
    for (const { device_id } of moved) {
      const point = newest.get(device_id);
      if (point) point.event.latest = true;
    }
  }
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
    .select(["id as record_id", "tst", "payload", "source"])
    .where("lat", "is not", null)
    .where("payload", "like", '%"tst":%')
    .orderBy("tst", "desc")
    .orderBy("id", "desc")
    .limit(1)
    .executeTakeFirst();
  if (next) await db.updateTable("latest").set(next).where("device_id", "=", deviceId).execute();
  else await db.deleteFrom("latest").where("device_id", "=", deviceId).execute();
  return true;
}
