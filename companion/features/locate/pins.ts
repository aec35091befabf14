/** A person says where a stay was. */
import type { Location } from "../../../protocol/scan.ts";
import { fingerprintOf } from "../../../protocol/stays.ts";
import { readScans } from "../../core/store/scan-rows.ts";
import type { Db, Device, Transaction } from "../../core/store/store.ts";
import { nowSeconds } from "../../core/base/time.ts";
import { usableSignals } from "./observation.ts";
import { disagree } from "./position.ts";
import { fingerprintsNear, forget, learn, observationOf } from "./radio-map.ts";
import { readStay, readStays, type Stay } from "./stay-rows.ts";
import { clearPosition, sameSpot, setPosition, staysOf } from "./stays.ts";
import { locateDb } from "./tables.ts";

/** Several of a stay's scans are learned, so that the map knows how the signals vary there. */
const SAMPLES = 10;
/** About 500 m. */
const NEARBY_DEGREES = 0.005;

/** Forgets what earlier pins, phones and providers wrongly said about the spot. Measured fingerprints stay. */
async function unlearn(tx: Transaction, user: string, stay: Stay, pin: Location): Promise<void> {
  const known = await fingerprintsNear(tx.db, usableSignals(stay.aps), user);
  const wrong = known.filter((row) => {
    if (row.owner !== user || row.source === "scan" || row.source === "survey") return false;
    return (
      disagree({ ...row, accuracy: 0 }, pin) && sameSpot(stay.print, fingerprintOf(observationOf(row).aps))
    );
  });
  await forget(tx, wrong);
}

/** Has the map try again for the user's other visits, which were put where this one wrongly was. */
async function reopenVisits(tx: Transaction, user: string, stay: Stay, wrong: Location): Promise<void> {
  const rows = await locateDb(tx.db)
    .selectFrom("stays")
    .innerJoin("devices", "devices.id", "device_id")
    .selectAll("stays")
    .where("user", "=", user)
    .where("source", "not in", ["scan", "pin"])
    .where((eb) => eb.between("lat", wrong.lat - NEARBY_DEGREES, wrong.lat + NEARBY_DEGREES))
    .execute();
  for (const visit of await readStays(tx.db, rows)) {
    if (sameSpot(stay.print, visit.print)) await clearPosition(tx, visit.id);
  }
}

async function pin(
  tx: Transaction,
  { id: deviceId, user }: Device,
  stay: Stay,
  location: Location,
): Promise<void> {
  await unlearn(tx, user, stay, location);
  await setPosition(tx, stay, { ...location, source: "pin" });
  const held = stay.position;
  if (held && (held.source === "google" || disagree({ ...held, accuracy: 0 }, location))) {
    await reopenVisits(tx, user, stay, held);
  }
  const samples = await locateDb(tx.db)
    .selectFrom("placements")
    .innerJoin("scans", "scans.id", "scan_id")
    .selectAll("scans")
    .where("stay_id", "=", stay.id)
    .limit(SAMPLES)
    .execute();
  // Dated now, so that the pin counts as the latest word on where these access points stand.
  const lessons = (await readScans(tx.db, samples)).map(({ scan }) => ({
    timestamp: nowSeconds(),
    location,
    aps: scan.aps,
  }));
  await learn(tx, { owner: user, source: "pin", deviceId }, lessons);
}

/** The ids of the device's stays that overlap a span of time. */
export async function staysDuring(db: Db, device: Device, from: number, to: number): Promise<number[]> {
  const rows = await staysOf(db, device.id)
    .clearSelect()
    .select("id")
    .where("ended", ">=", from)
    .where("started", "<=", to)
    .execute();
  return rows.map(({ id }) => id);
}

export async function pinStay(
  tx: Transaction,
  device: Device,
  stayId: number,
  location: Location,
): Promise<void> {
  const row = await staysOf(tx.db, device.id).where("id", "=", stayId).executeTakeFirst();
  const stay = await readStay(tx.db, row);
  if (stay) await pin(tx, device, stay, location);
}
