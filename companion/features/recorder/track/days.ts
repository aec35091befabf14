import { setImmediate as breathe } from "node:timers/promises";
import type { DeviceName } from "../../../core/base/names.ts";
import { findDevice } from "../../../core/store/devices.ts";
import type { Db } from "../../../core/store/store.ts";
import { DAY_SECONDS } from "../../../core/base/time.ts";
import { isoDate } from "../clock.ts";
import { nextTime, type Range } from "../../../core/store/history.ts";

/** The days that have points, for a calendar `offsetMinutes` east of UTC. */
export async function daysWithPoints(
  db: Db,
  name: DeviceName,
  range: Range,
  offsetMinutes: number,
): Promise<{ day: string; count: number }[]> {
  const deviceId = (await findDevice(db, name))?.id ?? 0;
  const offset = offsetMinutes * 60;
  const days = [];
  for (let tst = await nextTime(db, deviceId, range.from); tst !== undefined && tst < range.to;) {
    const dayEnd = (Math.floor((tst + offset) / DAY_SECONDS) + 1) * DAY_SECONDS - offset;
    const { count } = await db
      .selectFrom("records")
      .select((eb) => eb.fn.sum<number>("point").as("count"))
      .where("device_id", "=", deviceId)
      .where("tst", ">=", tst)
      .where("tst", "<", Math.min(dayEnd, range.to))
      .executeTakeFirstOrThrow();
    if (count > 0) days.push({ day: isoDate(tst + offset), count });
    tst = await nextTime(db, deviceId, dayEnd - 1);
    await breathe();
  }
  return days;
}
