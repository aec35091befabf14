/**
 * Gives each scan the time that is believed, such that sorting by that time and then by id gives the order of
 * the tracker's log. The scan itself keeps the time that it came with.
 */
import { EARLIEST_TIMESTAMP } from "../../../protocol/scan.ts";
import { SKEW_SECONDS } from "../base/time.ts";
import type { ScanRow } from "../store/scan-rows.ts";
import type { Db } from "../store/store.ts";
import { around } from "./history.ts";

/** How many scans on either side have a say in a scan's time. */
const NEIGHBOURS = 8;

/** `tst` is the time that it came with, and `sort_time` what has been believed so far. */
type Entry = Pick<ScanRow, "id" | "seq" | "number" | "log_id" | "tst" | "received_at" | "sort_time">;

const entriesAround = around<Entry>(
  "scans",
  "number",
  "true",
  "id, seq, number, log_id, tst, received_at, sort_time",
);

function possibleTime({ tst, received_at }: Entry, floor: number, oneLog = true): number | undefined {
  const horizon = received_at + SKEW_SECONDS;
  // If it seems to have come before earlier scans were taken, it is this machine's clock that is or was wrong.
  if (horizon < Math.max(floor, EARLIEST_TIMESTAMP)) return tst ?? undefined;
  return tst !== null && tst <= horizon && (tst >= floor || !oneLog) ? tst : undefined;
}

/** Whether more of the scans that follow in its log were taken before this time than after it. */
function isOutvoted(time: number, following: Entry[], floor: number): boolean {
  if (following.every(({ tst }) => tst === null || tst >= time)) return false;
  const times = following.flatMap((entry) => possibleTime(entry, floor) ?? []);
  return 2 * times.filter((other) => other < time).length > times.length;
}

/**
 * The times of some scans in order of id, which follow a scan of the time `start`. Unless they are known to be
 * of `oneLog`, ids may have started again among them, and refute no time.
 */
function believedTimes(entries: Entry[], start: number, oneLog: boolean): number[] {
  let floor = start;
  const judged = entries.map((entry, index) => {
    const time = possibleTime(entry, floor, oneLog);
    const following = oneLog ? entries.slice(index + 1, index + 1 + NEIGHBOURS) : [];
    const believed = time !== undefined && !isOutvoted(time, following, floor);
    if (believed) floor = time;
    return { entry, time: floor, refuted: !believed && entry.tst !== null };
  });

  // A refuted scan is put as late as it can have been taken.
  for (let index = judged.length - 1, next: (typeof judged)[number] | undefined; index >= 0; index--) {
    const scan = judged[index]!;
    const { tst, received_at, sort_time } = scan.entry;
    if (scan.refuted) {
      const follows = next && (oneLog || next.entry.received_at >= received_at);
      const limit = follows ? next!.time : Infinity;
      // A clock that is wrong by a constant still measures the gaps.
      const gap = next?.refuted ? Math.max(next.entry.tst! - tst!, 1) : 1;
      const fits = sort_time >= scan.time && sort_time <= Math.min(limit, received_at);
      scan.time = fits ? sort_time : Math.max(scan.time, Math.min(limit - gap, received_at));
    }
    if (tst !== null) next = scan;
  }

  // An undated scan stands behind the one before it.
  let previous = start || entries[0]!.sort_time;
  return judged.map(({ entry, time }) => (previous = entry.tst === null ? previous : time));
}

/** Where a log that begins without a date belongs: after all of the logs before it. */
async function endOfOtherLogs(
  db: Db,
  deviceId: number,
  log_id: number | null,
  limit = Number.MAX_SAFE_INTEGER,
): Promise<number> {
  if (log_id === null) return 0;
  const others = db
    .selectFrom("scans")
    .select("sort_time")
    .where("device_id", "=", deviceId)
    .where("log_id", "!=", log_id);
  const newest = await others
    .where("sort_time", "<", limit)
    .orderBy("sort_time", "desc")
    .limit(1)
    .executeTakeFirst();
  return newest ? newest.sort_time + 1 : 0;
}

/** The stored scans whose believed time changes, now that those with these ids have come. */
export async function retimedScans(
  db: Db,
  deviceId: number,
  logId: number | null,
  numbers: number[],
): Promise<Entry[]> {
  const [from, to] = [Math.min(...numbers), Math.max(...numbers)];
  const all = await entriesAround(db, { deviceId, from, to, margin: 2 * NEIGHBOURS });
  const rows = all.filter(({ log_id }) => logId === null || log_id === logId);
  // Where the rows are cut off, the outermost are not judged themselves.
  const cut = (side: Entry[]): boolean => side.length === 2 * NEIGHBOURS;
  const anchor =
    cut(all.filter(({ number }) => number < from)) && rows[0]!.number < from ? rows.shift() : undefined;
  const later = all.filter(({ number }) => number > to);
  const end = cut(later) ? later[NEIGHBOURS]!.number : Infinity;
  const first = { ...rows[0]! };
  if (first.tst === null && !anchor)
    first.sort_time ||= await endOfOtherLogs(db, deviceId, logId, rows.find(({ tst }) => tst)?.sort_time);
  const oneLog = logId !== null && new Set(rows.map(({ number }) => number)).size === rows.length;
  return believedTimes(rows.with(0, first), anchor?.sort_time ?? 0, oneLog).flatMap((sort_time, index) => {
    const row = rows[index]!;
    return sort_time !== row.sort_time && row.log_id === logId && row.number < end
      ? { ...row, sort_time }
      : [];
  });
}
