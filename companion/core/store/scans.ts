/** Stores each scan once, however often and in whatever form it comes. */
import { parseScan, type Scan } from "../../../protocol/scan.ts";
import type { DeviceName } from "../base/names.ts";
import { DAY_SECONDS, nowSeconds } from "../base/time.ts";
import { packHeard } from "./access-points.ts";
import { ensureDevice } from "./devices.ts";
import { readMeta, writeMeta } from "./meta.ts";
import { readScans, scanColumns, type ScanRow } from "./scan-rows.ts";
import { among, insertRows, prepared } from "./statements.ts";
import type { Db, Transaction } from "./store.ts";

/** A scan that is stored, or is about to be if it has no `id`. */
interface Known {
  id?: number;
  logId: number | null;
  receivedAt: number;
  scan: Scan;
}

const GOOGLE_KEEPS_SECONDS = 30 * DAY_SECONDS;
/** A device may correct a scan's time by this much. ESP32_Locator's ids come round again after 45 days. */
const MAX_CORRECTION_SECONDS = 30 * DAY_SECONDS;

const isDated = (scan: Scan): boolean => scan.time_valid !== false;
const isAhead = ({ scan, receivedAt }: Known): boolean => scan.timestamp > receivedAt;

/** SSIDs are left out, because some senders cut them. */
const signalsOf = ({ aps }: Scan): string =>
  aps
    .map((ap) => `${ap.bssid}${ap.rssi}`)
    .sort()
    .join();

/** For two scans with one id. Ids restart with each log, and wrap. */
function isSame(known: Known, arrived: Known): boolean {
  if (signalsOf(known.scan) !== signalsOf(arrived.scan)) return false;
  const logged = known.logId !== null && arrived.logId !== null;
  const dated = isDated(known.scan) && isDated(arrived.scan);
  const apart = Math.abs(known.scan.timestamp - arrived.scan.timestamp);
  if (dated && apart === 0) return true;
  if (logged && known.logId !== arrived.logId) return false;
  if (!dated) return true;
  // Without a log, only what they heard can show that two times belong to one scan.
  if (!logged && arrived.scan.aps.length === 0) return false;
  return apart <= MAX_CORRECTION_SECONDS || isAhead(known) || isAhead(arrived);
}

/** `known` with whatever only `arrived` tells, or undefined if that is nothing. */
function upgrade(known: Scan, arrived: Scan, corrects: boolean): Scan | undefined {
  const redated = isDated(arrived) && arrived.timestamp !== known.timestamp && (corrects || !isDated(known));
  const expired =
    arrived.location_source === "google" && arrived.timestamp < nowSeconds() - GOOGLE_KEEPS_SECONDS;
  const gains = {
    ...(redated && { timestamp: arrived.timestamp, time_valid: undefined }),
    ...(known.moving === undefined && arrived.moving !== undefined && { moving: arrived.moving }),
    ...(!known.location &&
      arrived.location &&
      !expired && { location: arrived.location, location_source: arrived.location_source }),
  };
  return Object.keys(gains).length > 0 ? parseScan({ ...known, ...gains }) : undefined;
}

const withNumbers = prepared((db, $: { deviceId: number; numbers: number[] }) =>
  db
    .selectFrom("scans")
    .selectAll()
    .where("device_id", "=", $.deviceId)
    .where(among(db, "number", $.numbers)),
);

/** The stored scans that have one of these scans' ids, by that id. */
async function loadTwins(db: Db, deviceId: number, scans: Scan[]): Promise<Map<number, Known[]>> {
  const twins = new Map<number, Known[]>(scans.map(({ id }) => [id, []]));
  const rows = await withNumbers(db, { deviceId, numbers: [...twins.keys()] });
  for (const stored of await readScans(db, rows)) twins.get(stored.scan.id)!.push(stored);
  return twins;
}

/** Where an undated scan belongs: after the one before it in its log, or else after all of earlier logs. */
async function timeBefore(db: Db, deviceId: number, { scan, logId }: Known): Promise<number> {
  const ofDevice = db.selectFrom("scans").select(["sort_time", "log_id"]).where("device_id", "=", deviceId);
  const otherLog = (row: { log_id: number | null }): boolean =>
    logId !== null && row.log_id !== null && row.log_id !== logId;
  const previous = await ofDevice
    .where("number", "<", scan.id)
    .orderBy("number", "desc")
    .orderBy("id", "desc")
    .limit(1)
    .executeTakeFirst();
  if (previous && !otherLog(previous)) return previous.sort_time;
  const newest = await ofDevice.orderBy("sort_time", "desc").limit(1).executeTakeFirst();
  return newest && otherLog(newest) ? newest.sort_time + 1 : 0;
}

/** Gives the first of `count` new values of `seq`. */
export async function takeSeqs(tx: Transaction, count: number): Promise<number> {
  const last = Number((await readMeta(tx.db, "scan seq")) ?? 0);
  await writeMeta(tx, "scan seq", String(last + count));
  return last + 1;
}

async function save(tx: Transaction, deviceId: number, changed: Known[]): Promise<void> {
  const firstSeq = await takeSeqs(tx, changed.length);
  const heard = await packHeard(
    tx.db,
    deviceId,
    changed.map(({ scan }) => scan.aps),
  );
  const added: ScanRow[] = [];
  let previous: ScanRow | undefined;
  for (const [n, known] of changed.entries()) {
    const columns = scanColumns(known.scan);
    const follows = previous && previous.number < columns.number ? previous.sort_time : undefined;
    previous = Object.assign(columns, {
      id: known.id ?? firstSeq + n,
      seq: firstSeq + n,
      device_id: deviceId,
      log_id: known.logId,
      sort_time: columns.tst ?? follows ?? (await timeBefore(tx.db, deviceId, known)),
      received_at: known.receivedAt,
      heard: heard[n]!,
    });
    if (known.id === undefined) added.push(previous);
    else await tx.db.updateTable("scans").set(previous).where("id", "=", known.id).execute();
  }
  await insertRows(tx.db, "scans", added);
}

/**
 * A scan that is already stored takes on a date, `moving` or a location that it lacked, and another time if `corrects`
 * says so of the one that arrives.
 */
export async function addScans(
  tx: Transaction,
  name: DeviceName,
  scans: Scan[],
  logId: number | null = null,
  { corrects }: { corrects?(scan: Scan): boolean } = {},
): Promise<{ added: number; upgraded: number }> {
  const { id: deviceId, user, device } = await ensureDevice(tx, name);
  const twins = await loadTwins(tx.db, deviceId, scans);
  const changed = new Set<Known>();
  const receivedAt = nowSeconds();
  for (const scan of scans) {
    const arrived = { logId, receivedAt, scan };
    const candidates = twins.get(scan.id)!;
    const same = candidates.filter((twin) => isSame(twin, arrived));
    const known = same.find((twin) => twin.scan.timestamp === scan.timestamp) ?? same[0];
    if (!known) {
      candidates.push(arrived);
      changed.add(arrived);
      continue;
    }
    const better = upgrade(known.scan, scan, corrects?.(scan) ?? false);
    if (better) changed.add(Object.assign(known, { scan: better }));
    if (known.logId !== null || logId === null) continue;
    known.logId = logId;
    if (known.id)
      await tx.db.updateTable("scans").set({ log_id: logId }).where("id", "=", known.id).execute();
  }
  if (changed.size > 0) {
    await save(tx, deviceId, [...changed]);
    tx.emit("scans", { user, device });
  }
  const added = [...changed].filter(({ id }) => id === undefined).length;
  return { added, upgraded: changed.size - added };
}
