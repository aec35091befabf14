/** A phone that reports its position and the network it is on shows where its user's tracker hears that network. */
import { normalBssid, type Scan } from "../../../protocol/scan.ts";
import { factsOf, type Facts } from "../../core/base/message.ts";
import type { Report } from "../../core/cluster/follow.ts";
import { devicesOf } from "../../core/store/devices.ts";
import type { Range } from "../../core/store/history.ts";
import { unpackMessage, withField } from "../../core/store/payloads.ts";
import { readScans } from "../../core/store/scan-rows.ts";
import { prepared } from "../../core/store/statements.ts";
import type { Db, Transaction } from "../../core/store/store.ts";
import { believedScan } from "../../core/timeline/history.ts";
import { disagree } from "../../core/timeline/same-place.ts";
import { isPlace, usableSignals } from "./observation.ts";
import type { Position } from "./position.ts";
import type { Stay } from "./stay-rows.ts";
import { OpenStays, withStay } from "./stays.ts";

const FRESH_SECONDS = 300;
const WORST_PHONE_ACCURACY = 100;
/** A faster phone is on a vehicle's network, or has left by the time of the scan. */
const WALKING_KMH = 10;
/** Phone and tracker share an access point, not a pocket. */
const APART_METRES = 30;

/** Reports are read for this much of a backlog at once. */
const WINDOW_SECONDS = 6 * 3600;

interface PhoneFix {
  tst: number;
  bssid: string;
  position: Position;
}

function phoneFixOf(facts: Facts): PhoneFix | undefined {
  const { _type, lat, lon: lng, acc, tst, BSSID, vel = 0, created_at: sent = tst } = facts;
  if (_type !== "location" || !BSSID || lat === undefined || lng === undefined) return undefined;
  // iOS leaves out the leading zero of each byte.
  const bssid = normalBssid(BSSID.replace(/\b([0-9a-f])\b/gi, "0$1"));
  // The network is read when the message is made, which can be long after the fix.
  const fresh = tst !== undefined && Math.abs(sent! - tst) <= FRESH_SECONDS;
  const exact = acc !== undefined && acc > 0 && acc <= WORST_PHONE_ACCURACY;
  if (!bssid || !fresh || !exact || vel > WALKING_KMH || !isPlace({ lat, lng })) return undefined;
  return { tst, bssid, position: { lat, lng, accuracy: Math.hypot(acc, APART_METRES), source: "phone" } };
}

function improves(fix: Position, held: Position | undefined): boolean {
  if (!held || held.source === "google") return true;
  if (held.source === "pin" || held.source === "scan") return false;
  return fix.accuracy < held.accuracy || (held.source !== "phone" && disagree(fix, held));
}

const hears = ({ aps }: Scan, fix: PhoneFix): boolean =>
  usableSignals(aps).some(({ bssid }) => bssid === fix.bssid);

export async function adopt(open: OpenStays, stay: Stay, scan: Scan, fix: PhoneFix): Promise<void> {
  if (!improves(fix.position, stay.position) || !hears(scan, fix)) return;
  await open.offer(stay, fix.position);
  if (stay.position)
    open.teach("phone", { timestamp: scan.timestamp, aps: scan.aps, location: fix.position });
}

const reportsBetween = prepared((db, $: Range & { user: string }) =>
  db
    .selectFrom("records")
    .select("packed")
    .where("device_id", "in", devicesOf(db, $.user))
    .where((eb) => eb.between("tst", $.from, $.to))
    .where("packed", "like", withField("BSSID")),
);

/** For scans that arrive after the phone's reports. Times must come in order, and end with `last`. */
export class PhoneFixes {
  #window = { until: -1, fixes: [] as PhoneFix[] };

  constructor(
    private readonly db: Db,
    private readonly user: string,
    private readonly last: number,
  ) {}

  async near(time: number): Promise<PhoneFix[]> {
    if (time > this.#window.until) {
      const until = Math.min(time + WINDOW_SECONDS, this.last);
      const rows = await reportsBetween(this.db, {
        user: this.user,
        from: time - FRESH_SECONDS,
        to: until + FRESH_SECONDS,
      });
      this.#window = { until, fixes: rows.flatMap((row) => phoneFixOf(factsOf(unpackMessage(row))) ?? []) };
    }
    return this.#window.fixes.filter(({ tst }) => Math.abs(tst - time) <= FRESH_SECONDS);
  }
}

const placedBetween = prepared((db, $: Range & { user: string }) =>
  db
    .selectFrom("scans")
    .innerJoin("placements", "scan_id", "scans.id")
    .selectAll("scans")
    .select("stay_id")
    .where("device_id", "in", devicesOf(db, $.user))
    .where((eb) => eb.between("sort_time", $.from, $.to)),
);

/** For phones' reports that arrive after the scans. */
export async function applyPhoneReports(reports: Report[], tx: Transaction): Promise<void> {
  for (const { user, tst, facts } of reports) {
    const fix = phoneFixOf(facts);
    if (!fix) continue;
    const rows = await placedBetween(tx.db, { user, from: tst - FRESH_SECONDS, to: tst + FRESH_SECONDS });
    for (const [n, stored] of (await readScans(tx.db, rows)).entries()) {
      if (hears(stored.scan, fix))
        await withStay(tx, user, rows[n]!.stay_id, (open, stay) =>
          adopt(open, stay, believedScan(stored), fix),
        );
    }
  }
}
