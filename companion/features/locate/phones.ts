/** A phone that reports its position and the network it is on shows where its user's tracker hears that network. */
import { normalBssid, type Scan } from "../../../protocol/scan.ts";
import type { Message } from "../../core/base/message.ts";
import type { StoredRecord } from "../../core/store/events.ts";
import { unpackMessage, withField } from "../../core/store/payloads.ts";
import { readScans } from "../../core/store/scan-rows.ts";
import type { Db, Transaction } from "../../core/store/store.ts";
import { isPlace, usableSignals } from "./observation.ts";
import { disagree, type Position } from "./position.ts";
import { learn } from "./radio-map.ts";
import { readStay, type Stay } from "./stay-rows.ts";
import { offerPosition } from "./stays.ts";
import { locateDb } from "./tables.ts";

const FRESH_SECONDS = 300;
const WORST_PHONE_ACCURACY = 100;
/** A faster phone is on a vehicle's network, or has left by the time of the scan. */
const WALKING_KMH = 10;
/** Phone and tracker share an access point, not a pocket. */
const APART_METRES = 30;

interface PhoneFix {
  bssid: string;
  position: Position;
}

export function phoneFixOf(message: Message): PhoneFix | undefined {
  const { _type, lat, lon: lng, acc, tst, BSSID, vel = 0, created_at: sent = tst } = message;
  if (_type !== "location" || typeof BSSID !== "string" || lat === undefined || lng === undefined)
    return undefined;
  // iOS leaves out the leading zero of each byte.
  const bssid = normalBssid(BSSID.replace(/\b([0-9a-f])\b/gi, "0$1"));
  // The network is read when the message is made, which can be long after the fix.
  const fresh = tst !== undefined && Math.abs(Number(sent) - tst) <= FRESH_SECONDS;
  const exact = acc !== undefined && acc > 0 && acc <= WORST_PHONE_ACCURACY;
  if (!bssid || !fresh || !exact || Number(vel) > WALKING_KMH || !isPlace({ lat, lng })) return undefined;
  return { bssid, position: { lat, lng, accuracy: Math.hypot(acc, APART_METRES), source: "phone" } };
}

function devicesOf(db: Db, user: string) {
  return db.selectFrom("devices").select("id").where("user", "=", user);
}

function improves(fix: Position, held: Position | undefined): boolean {
  if (!held || held.source === "google") return true;
  if (held.source === "pin" || held.source === "scan") return false;
  return fix.accuracy < held.accuracy || (held.source !== "phone" && disagree(fix, held));
}

async function adopt(tx: Transaction, stay: Stay, user: string, scan: Scan, fix: PhoneFix): Promise<Stay> {
  const { position } = fix;
  const heard = usableSignals(scan.aps).some(({ bssid }) => bssid === fix.bssid);
  if (!heard || !improves(position, stay.position)) return stay;
  const adopted = await offerPosition(tx, stay, position);
  if (!adopted.position) return adopted;
  const lesson = { timestamp: scan.timestamp, aps: scan.aps, location: position };
  await learn(tx, { owner: user, source: "phone", deviceId: stay.deviceId }, [lesson]);
  return adopted;
}

/** For a scan that arrives after the phone's report. */
export async function adoptPhoneFix(tx: Transaction, stay: Stay, user: string, scan: Scan): Promise<Stay> {
  const reports = await tx.db
    .selectFrom("records")
    .select("packed")
    .where("device_id", "in", devicesOf(tx.db, user))
    .where((eb) => eb.between("tst", scan.timestamp - FRESH_SECONDS, scan.timestamp + FRESH_SECONDS))
    .where("packed", "like", withField("BSSID"))
    .execute();
  for (const report of reports) {
    const fix = phoneFixOf(unpackMessage(report));
    if (fix) stay = await adopt(tx, stay, user, scan, fix);
  }
  return stay;
}

/** For a phone's report that arrives after the scans. */
export async function applyPhoneReport(tx: Transaction, { user, tst, message }: StoredRecord): Promise<void> {
  const fix = phoneFixOf(message);
  if (!fix) return;
  const db = locateDb(tx.db);
  const scans = await db
    .selectFrom("scans")
    .selectAll()
    .where("device_id", "in", devicesOf(tx.db, user))
    .where((eb) => eb.between("sort_time", tst - FRESH_SECONDS, tst + FRESH_SECONDS))
    .execute();
  for (const { id, scan } of await readScans(tx.db, scans)) {
    if (!scan.aps.some(({ bssid }) => bssid === fix.bssid)) continue;
    const itsStay = db.selectFrom("placements").select("stay_id").where("scan_id", "=", id);
    const row = await db.selectFrom("stays").selectAll().where("id", "=", itsStay).executeTakeFirst();
    if (row) await adopt(tx, (await readStay(tx.db, row))!, user, scan, fix);
  }
}
