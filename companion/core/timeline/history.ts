/** Reads a device's reports in their true order. */
import { sql } from "kysely";
import type { Scan } from "../../../protocol/scan.ts";
import { factsOf, type Facts } from "../base/message.ts";
import { nowSeconds, SKEW_SECONDS } from "../base/time.ts";
import type { Range } from "../store/history.ts";
import { unpackMessage } from "../store/payloads.ts";
import { readScans, type ReadScan, type ScanRow } from "../store/scan-rows.ts";
import { limitOf, prepared } from "../store/statements.ts";
import type { Db } from "../store/store.ts";

/** The scan with the time that is believed. */
export function believedScan({ scan, sortTime }: ReadScan): Scan {
  return scan.time_valid === false || scan.timestamp === sortTime ? scan : { ...scan, timestamp: sortTime };
}

export function inOrder<Stored extends ReadScan>(scans: Stored[]): Stored[] {
  return scans.toSorted((a, b) => a.sortTime - b.sortTime || a.scan.id - b.scan.id || a.id - b.id);
}

const newestRows = prepared(
  (_, $: { deviceId: number; to: number; limit: number }) => sql<ScanRow>`
    select * from scans where device_id = ${$.deviceId} and sort_time <= ${$.to} and tst is not null
    order by sort_time desc, number desc, id desc limit ${limitOf($.limit)}`,
);

/** The last dated scans up to a time or the present, oldest first, and none up to the stored scan `afterId`. */
export async function scansUntil(
  db: Db,
  deviceId: number,
  { to = nowSeconds() + SKEW_SECONDS, limit, afterId }: { to?: number; limit: number; afterId?: number },
): Promise<ReadScan[]> {
  const rows = await newestRows(db, { deviceId, to, limit });
  const known = rows.findIndex(({ id }) => id === afterId);
  const scans = await readScans(db, rows.slice(0, known < 0 ? limit : known).reverse());
  return scans.map((stored) => Object.assign(stored, { scan: believedScan(stored) }));
}

type Span = Range & { deviceId: number; margin: number };

/** The rows from `from` to `to`, both included, and `margin` more on either side. */
export function around<Row>(
  table: string,
  column: string,
  condition: string,
  columns = "*",
): (db: Db, given: Span) => Promise<Row[]> {
  return prepared((_, $: Span) => {
    const rows = sql`select ${sql.raw(columns)} from ${sql.table(table)} where device_id = ${$.deviceId} and ${sql.raw(condition)}`;
    const by = sql.ref(column);
    return sql<Row>`
      select * from (${rows} and ${by} < ${$.from} order by ${by} desc limit ${limitOf($.margin)}) as earlier
      union all ${rows} and ${by} between ${$.from} and ${$.to}
      union all select * from (${rows} and ${by} > ${$.to} order by ${by} limit ${limitOf($.margin)}) as later
      order by ${by}, id`;
  });
}

const scanRowsAround = around<ScanRow>("scans", "sort_time", "tst is not null");
const pointRowsAround = around<{ tst: number; source: string; packed: string }>(
  "records",
  "tst",
  "point = 1",
);

export async function scansAround(db: Db, span: Span): Promise<Scan[]> {
  return inOrder(await readScans(db, await scanRowsAround(db, span))).map(believedScan);
}

export async function fixesAround(
  db: Db,
  span: Span,
): Promise<{ tst: number; source: string; facts: Facts }[]> {
  return (await pointRowsAround(db, span)).map((row) => ({ ...row, facts: factsOf(unpackMessage(row)) }));
}
