/** A report that is older than its device's newest changes nothing about the present, but the crossings of its time. */
import { insertRows } from "../../core/store/statements.ts";
import type { Db } from "../../core/store/store.ts";
import { fixesAround, scansAround } from "../../core/timeline/history.ts";
import type { Evidence } from "../../core/timeline/presence.ts";
import type { ZonesConfig } from "./config.ts";
import { fixSighting, scanSighting, weigh, type Sighting } from "./device-state.ts";
import type { Zone } from "./geojson.ts";

/** A crossing depends on about this many reports before it. */
const MARGIN = 16;
/** Late reports that lie further apart than this are gone over separately. */
const SPAN_GAP_SECONDS = 3600;

export async function addCrossings(
  db: Db,
  device_id: number,
  crossings: { tst: number; zone: string; inside: boolean }[],
): Promise<void> {
  const rows = crossings.map(({ tst, zone, inside }) => ({
    device_id,
    tst,
    zone: JSON.stringify(zone),
    event: inside ? "enter" : "leave",
  }));
  await insertRows(db, "zone_crossings", rows);
}

function spansOf(times: number[]): { from: number; to: number }[] {
  const spans: { from: number; to: number }[] = [];
  for (const time of times.toSorted((a, b) => a - b)) {
    const last = spans.at(-1);
    if (last && time - last.to <= SPAN_GAP_SECONDS) last.to = time;
    else spans.push({ from: time, to: time });
  }
  return spans;
}

async function recount(
  db: Db,
  deviceId: number,
  zone: Zone,
  sightings: Sighting[],
  from: number,
  hysteresis: number,
): Promise<void> {
  const recorded = db
    .selectFrom("zone_crossings")
    .where("device_id", "=", deviceId)
    .where("zone", "=", JSON.stringify(zone.name));
  const before = await recorded
    .select("event")
    .where("tst", "<", from)
    .orderBy("tst", "desc")
    .orderBy("id", "desc")
    .limit(1)
    .executeTakeFirst();
  let held: Evidence | undefined;
  const crossings = sightings.flatMap((sighting) => {
    const { tst } = sighting;
    const was = held?.inside;
    held = weigh(zone, held, sighting, hysteresis)!;
    if (tst < from && before) held.inside = before.event === "enter";
    return tst >= from && was === !held.inside ? { tst, zone: zone.name, inside: held.inside } : [];
  });
  const outdated = recorded.select("id").where((eb) => eb.between("tst", from, sightings.at(-1)!.tst));
  await db.deleteFrom("zone_crossings").where("id", "in", outdated).execute();
  await addCrossings(db, deviceId, crossings);
}

/** Goes over the history around these times again. `zones` are all of one kind, and `newest` ends the history. */
export async function recountCrossings(
  db: Db,
  deviceId: number,
  { zones, times, newest }: { zones: Zone[]; times: number[]; newest: number },
  { hysteresis, maxAccuracy }: ZonesConfig,
): Promise<void> {
  for (const span of spansOf(times)) {
    const all = zones[0]?.print
      ? (await scansAround(db, deviceId, span, MARGIN)).flatMap((scan) => scanSighting(scan) ?? [])
      : (await fixesAround(db, deviceId, span, MARGIN)).map(({ tst, source, lat, lon, acc }) =>
          fixSighting(tst, source, { lat, lon, acc: acc ?? 0 }),
        );
    const sightings = all.filter(
      ({ tst, fix }) => tst <= newest && (!fix || (fix.accuracy < maxAccuracy && fix.source !== "import")),
    );
    if (sightings.length === 0) continue;
    for (const zone of zones) await recount(db, deviceId, zone, sightings, span.from, hysteresis);
  }
}
