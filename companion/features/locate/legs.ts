/** A device's stays and the trips between them, as people read them. */
import { groupSpots } from "../../../protocol/stays.ts";
import type { Db } from "../../core/store/store.ts";
import { disagree, type Position } from "./position.ts";
import { readStays, type Stay } from "./stay-rows.ts";
import { sameSpot, staysOf } from "./stays.ts";

const MAX_SPOTS = 5000;
const NAMED_NETWORKS = 3;
/** Briefer spots are not joined, or a slow walk would add up to a stay. */
const SETTLED_SECONDS = 300;

export interface Leg {
  kind: "stay" | "trip";
  from: number;
  to: number;
  scans: number;
  networks: string[];
  position?: Omit<Position, "expires">;
  map_url?: string;
}

function resumes(earlier: Stay | undefined, later: Stay): earlier is Stay {
  if (!earlier || earlier.ended - earlier.started < SETTLED_SECONDS) return false;
  if (earlier.position && later.position && disagree(earlier.position, later.position)) return false;
  return sameSpot(earlier.print, later.print);
}

/** Joins what one odd scan, or the order in which the scans arrived, has split. */
function joined(spots: Stay[]): Stay[] {
  const stays: Stay[] = [];
  for (const spot of spots) {
    const [last, before] = [stays.at(-1), stays.at(-2)];
    const odd = last?.scans === 1 && resumes(before, spot) ? stays.pop() : undefined;
    const earlier = stays.at(-1);
    if (!resumes(earlier, spot)) {
      stays.push(spot);
      continue;
    }
    earlier.ended = Math.max(earlier.ended, spot.ended);
    earlier.scans += spot.scans + (odd?.scans ?? 0);
    earlier.position ??= spot.position;
  }
  return stays;
}

function describe({ aps, position }: Stay): Pick<Leg, "networks" | "position" | "map_url"> {
  const networks = [...new Set(aps.map(({ ssid }) => ssid).filter(Boolean))].slice(0, NAMED_NETWORKS);
  if (!position) return { networks };
  const { lat, lng, accuracy, source } = position;
  const link = `https://www.google.com/maps/search/?api=1&query=${lat},${lng}`;
  return {
    networks,
    position: { lat, lng, accuracy: Math.ceil(accuracy), source },
    ...(source === "google" && { map_url: link }),
  };
}

export async function legsOf(db: Db, deviceId: number, from: number, to: number): Promise<Leg[]> {
  const rows = await staysOf(db, deviceId)
    .where("ended", ">=", from)
    .where("started", "<=", to)
    .orderBy("started", "desc")
    .orderBy("id", "desc")
    .limit(MAX_SPOTS)
    .execute();
  const spots = joined(await readStays(db, rows.reverse())).map((stay) => ({
    stay,
    scans: [{ timestamp: stay.started }, { timestamp: stay.ended }],
  }));
  return groupSpots(spots).map(({ kind, spots, scans }) => ({
    kind,
    from: scans[0]!.timestamp,
    to: scans.at(-1)!.timestamp,
    scans: spots.reduce((sum, { stay }) => sum + stay.scans, 0),
    ...(kind === "stay" ? describe(spots[0]!.stay) : { networks: [] }),
  }));
}
