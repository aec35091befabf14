/** A device's stays and the trips between them, as people read them. */
import { groupSpots } from "../../../protocol/stays.ts";
import type { Db } from "../../core/store/store.ts";
import { joined } from "../../core/timeline/spots.ts";
import type { Position } from "./position.ts";
import { readStays, type Stay } from "./stay-rows.ts";
import { staysDuring } from "./stays.ts";

const MAX_SPOTS = 5000;
const NAMED_NETWORKS = 3;

export interface Leg {
  kind: "stay" | "trip";
  from: number;
  to: number;
  scans: number;
  networks: string[];
  position?: Omit<Position, "expires">;
  map_url?: string;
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
  const rows = await staysDuring(db, deviceId, from, to)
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
