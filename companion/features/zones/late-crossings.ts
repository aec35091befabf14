/** A report that is older than its device's newest changes nothing about the present, but the crossings of its time. */
import { insertRows } from "../../core/store/statements.ts";
import type { Db } from "../../core/store/store.ts";
import { fixesAround, scansAround } from "../../core/timeline/history.ts";
import type { Evidence } from "../../core/timeline/presence.ts";
import type { ZonesConfig } from "./config.ts";
import { fixSighting, scanSighting, weigh } from "./device-state.ts";
import type { Zone } from "./geojson.ts";

/** A crossing depends on about this many reports before it. */
const MARGIN = 16;
/** Late reports that lie further apart than this are gone over separately. */
const SPAN_GAP_SECONDS = 3600;

export function addCrossing(
  db: Db,
  device_id: number,
  tst: number,
  zone: string,
  inside: boolean,
): Promise<unknown> {
  const event = inside ? "enter" : "leave";
  return insertRows(db, "zone_crossings", [{ device_id, tst, zone: JSON.stringify(zone), event }]);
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

/** Goes over the history around these times again. `zones` are all of one kind, and `newest` ends the history. */
export async function recountCrossings(
  db: Db,
  { deviceId, zones, times, newest }: { deviceId: number; zones: Zone[]; times: number[]; newest: number },
  { hysteresis, maxAccuracy }: ZonesConfig,
): Promise<void> {
  for (const { from, to } of spansOf(times)) {
    const span = { deviceId, from, to, margin: MARGIN };
    const all = zones[0]?.print
      ? (await scansAround(db, span)).flatMap((scan) => scanSighting(scan) ?? [])
      : (await fixesAround(db, span)).flatMap(
          ({ tst, source, facts }) => fixSighting(tst, source, facts) ?? [],
        );
    const sightings = all.filter(
      ({ tst, fix }) => tst <= newest && (!fix || (fix.accuracy < maxAccuracy && fix.source !== "import")),
    );
    for (const zone of sightings.length > 0 ? zones : []) {
      const ofZone = { device_id: deviceId, zone: JSON.stringify(zone.name) };
      const outdated = db.deleteFrom("zone_crossings").where((eb) => eb.and(ofZone));
      await outdated.where((eb) => eb.between("tst", from, sightings.at(-1)!.tst)).execute();
      const earlier = db.selectFrom("zone_crossings").where((eb) => eb.and(ofZone).and("tst", "<", from));
      const [before] = await earlier
        .select("event")
        .orderBy("tst", "desc")
        .orderBy("id", "desc")
        .limit(1)
        .execute();
      let held: Evidence | undefined;
      for (const sighting of sightings) {
        const [{ tst }, was] = [sighting, held?.inside];
        held = weigh(zone, held, sighting, hysteresis)!;
        if (tst < from && before) held.inside = before.event === "enter";
        if (tst >= from && was === !held.inside) await addCrossing(db, deviceId, tst, zone.name, held.inside);
      }
    }
  }
}
