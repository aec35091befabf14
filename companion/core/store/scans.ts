/** Stores each scan once, however often and in whatever form it comes. */
import { parseScan, type Scan } from "../../../protocol/scan.ts";
import type { DeviceName } from "../base/names.ts";
import { DAY_SECONDS, nowSeconds } from "../base/time.ts";
import { retimedScans } from "../timeline/order.ts";
import { packHeard } from "./access-points.ts";
import { ensureDevice } from "./devices.ts";
import { readMeta, writeMeta } from "./meta.ts";
import { readScans, scanColumns, type ScanRow } from "./scan-rows.ts";
import { among, insertRows, prepared } from "./statements.ts";
import { groupBy, type Db, type Transaction } from "./store.ts";

/** A scan that is stored, or is about to be if it has no `id`. */
interface Known {
  id?: number;
  logId: number | null;
  receivedAt: number;
  scan: Scan;
}

/** Whether the time of a scan that comes again replaces the stored one, which may be from a log. */
export type Corrects = (scan: Scan, storedFromLog: boolean) => boolean;

const GOOGLE_KEEPS_SECONDS = 30 * DAY_SECONDS;
/** Without a log, a scan's time may be corrected by this much. ESP32_Locator's ids come round again after 45 days. */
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
  if (logged) return known.logId === arrived.logId;
  if (!dated) return true;
  // Without a log, only what they heard can show that two times belong to one scan.
  if (arrived.scan.aps.length === 0) return false;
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

export async function lastSeq(db: Db): Promise<number> {
  return Number((await readMeta(db, "scan seq")) ?? 0);
}

/** Gives the first of `count` new values of `seq`. */
async function takeSeqs(tx: Transaction, count: number): Promise<number> {
  const last = await lastSeq(tx.db);
  await writeMeta(tx, "scan seq", String(last + count));
  return last + 1;
}

async function save(tx: Transaction, deviceId: number, changed: Known[]): Promise<void> {
  const firstSeq = await takeSeqs(tx, changed.length);
  const scans = changed.map(({ scan }) => scan);
  const heard = await packHeard(tx.db, deviceId, scans);
  const added: ScanRow[] = [];
  for (const [n, known] of changed.entries()) {
    const columns = scanColumns(known.scan);
    const row = Object.assign(columns, {
      id: known.id ?? firstSeq + n,
      seq: firstSeq + n,
      device_id: deviceId,
      log_id: known.logId,
      sort_time: columns.tst ?? 0,
      received_at: known.receivedAt,
      heard: heard[n]!,
    });
    if (known.id === undefined) added.push(row);
    else await tx.db.updateTable("scans").set(row).where("id", "=", known.id).execute();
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
  { corrects }: { corrects?: Corrects } = {},
): Promise<{ added: number; upgraded: number }> {
  const { id: deviceId, user, device } = await ensureDevice(tx, name);
  const twins = await loadTwins(tx.db, deviceId, scans);
  const changed = new Set<Known>();
  const logged: Known[] = [];
  const [receivedAt, before] = [nowSeconds(), await lastSeq(tx.db)];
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
    const better = upgrade(known.scan, scan, corrects?.(scan, known.logId !== null) ?? false);
    if (better) changed.add(Object.assign(known, { scan: better }));
    if (known.logId !== null || logId === null) continue;
    known.logId = logId;
    logged.push(known);
    if (known.id)
      await tx.db.updateTable("scans").set({ log_id: logId }).where("id", "=", known.id).execute();
  }
  if (changed.size > 0) await save(tx, deviceId, [...changed]);
  const retimed = [];
  for (const [log, touched] of groupBy([...changed, ...logged], (known) => known.logId)) {
    const numbers = touched.map(({ scan }) => scan.id);
    retimed.push(...(await retimedScans(tx.db, deviceId, log, numbers)));
  }
  for (const { id, tst, seq, sort_time } of retimed) {
    // One that has a position comes to the followers again.
    const change = { sort_time, seq: tst === null || seq > before ? seq : await takeSeqs(tx, 1) };
    await tx.db.updateTable("scans").set(change).where("id", "=", id).execute();
  }
  if (changed.size + retimed.length > 0) tx.emit("scans", { user, device, seq: await lastSeq(tx.db) });
  const added = [...changed].filter(({ id }) => id === undefined).length;
  return { added, upgraded: changed.size - added };
}
