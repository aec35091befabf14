/** A person says where a stay was. */
import type { Location } from "../../../protocol/scan.ts";
import { fingerprintOf } from "../../../protocol/stays.ts";
import { nowSeconds } from "../../core/base/time.ts";
import { readScans } from "../../core/store/scan-rows.ts";
import type { Transaction } from "../../core/store/store.ts";
import { disagree, sameSpot } from "../../core/timeline/same-place.ts";
import { usableSignals } from "./observation.ts";
import { forget } from "./learning.ts";
import { fingerprintsNear, observationOf } from "./radio-map.ts";
import { readStays, type Stay } from "./stay-rows.ts";
import { clearPosition, OpenStays, staysOfUser } from "./stays.ts";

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
  const rows = await staysOfUser(tx.db, user)
    .where("source", "not in", ["scan", "pin"])
    .where((eb) => eb.between("lat", wrong.lat - NEARBY_DEGREES, wrong.lat + NEARBY_DEGREES))
    .execute();
  for (const visit of await readStays(tx.db, rows)) {
    if (sameSpot(stay.print, visit.print)) await clearPosition(tx, visit.id);
  }
}

export async function pin(open: OpenStays, stay: Stay, location: Location): Promise<void> {
  const [{ tx }, { user }, held] = [open, open.device, stay.position];
  await unlearn(tx, user, stay, location);
  open.setPosition(stay, { ...location, source: "pin" });
  await open.save();
  if (held && (held.source === "google" || disagree({ ...held, accuracy: 0 }, location))) {
    await reopenVisits(tx, user, stay, held);
  }
  const samples = await tx.db
    .selectFrom("placements")
    .innerJoin("scans", "scans.id", "scan_id")
    .selectAll("scans")
    .where("stay_id", "=", stay.id)
    .limit(SAMPLES)
    .execute();
  // Dated now, so that the pin counts as the latest word on where these access points stand.
  for (const { scan } of await readScans(tx.db, samples))
    open.teach("pin", { timestamp: nowSeconds(), location, aps: scan.aps });
}
