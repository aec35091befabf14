import type { Location, Scan } from "../../protocol/scan.ts";
import { groupSpots, type Leg } from "../../protocol/stays.ts";
import type { Row } from "../scans/rows.ts";
import { api } from "./api.ts";

export type DeviceRow = Row & Pick<Scan, "moving">;

/** A position as the device gives it, in a list or from `locate`. */
export type Answer = Location & Pick<Scan, "location_source"> & { map_url?: string };

type Listed = Pick<DeviceRow, "id" | "timestamp" | "moving" | "diffs"> & { aps: number } & (
    Answer | { lat?: undefined }
  );

export function placed({
  lat,
  lng,
  accuracy,
  location_source,
}: Answer): Pick<Row, "location" | "location_source"> {
  return { location: { lat, lng, accuracy }, location_source };
}

/** The newest rows before an id, oldest first. */
export async function readRows(limit: number, before?: number): Promise<DeviceRow[]> {
  const listed = await api<Listed[]>(
    `scans?limit=${limit}${before === undefined ? "" : `&before=${before}`}`,
  );
  return listed.map((row) => ({ ...row, networks: row.aps, ...(row.lat !== undefined && placed(row)) }));
}

/** The list names no networks, so this follows the device's own judgement of when it moved. */
export function legsOf(rows: readonly DeviceRow[]): Leg<{ scans: DeviceRow[] }>[] {
  const spots: { scans: DeviceRow[] }[] = [];
  for (const row of rows) {
    const spot = spots.at(-1);
    if (spot && !row.moving) spot.scans.push(row);
    else spots.push({ scans: [row] });
  }
  return groupSpots(spots);
}
