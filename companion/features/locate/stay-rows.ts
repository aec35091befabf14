/** How a stay is stored. */
import type { Selectable } from "kysely";
import type { AccessPoint, Location } from "../../../protocol/scan.ts";
import type { Fingerprint } from "../../../protocol/stays.ts";
import { packHeard, unpackHeard } from "../../core/store/access-points.ts";
import type { Db } from "../../core/store/store.ts";
import type { Position } from "./position.ts";
import { packPrint, unpackPrint, type LocateTables } from "./tables.ts";

export type StayRow = Selectable<LocateTables["stays"]>;

export interface Stay {
  id: number;
  deviceId: number;
  started: number;
  ended: number;
  scans: number;
  print: Fingerprint;
  /** Of its fullest scan. */
  aps: AccessPoint[];
  position?: Position;
  /** A position that was refused as an impossible jump. */
  doubted?: Location;
  askedAt?: number;
}

function stayOf(row: StayRow, aps: AccessPoint[]): Stay {
  const { id, started, ended, scans, lat, lng, accuracy, source, expires } = row;
  const location = lat !== null && lng !== null && accuracy !== null ? { lat, lng, accuracy } : undefined;
  return {
    id,
    deviceId: row.device_id,
    started,
    ended,
    scans,
    print: unpackPrint(row.print, aps),
    aps,
    position: location && source ? { ...location, source, expires: expires ?? undefined } : undefined,
    doubted: source ? undefined : location,
    askedAt: row.asked_at ?? undefined,
  };
}

export async function readStays(db: Db, rows: StayRow[]): Promise<Stay[]> {
  const aps = await unpackHeard(
    db,
    rows.map((row) => row.aps),
  );
  return rows.map((row, n) => stayOf(row, aps[n]!));
}

export async function readStay(db: Db, row: StayRow | undefined): Promise<Stay | undefined> {
  return row && (await readStays(db, [row]))[0];
}

/** The columns that change as a stay grows. */
export async function columnsOf(
  db: Db,
  { deviceId, ended, scans, print, aps }: Omit<Stay, "id">,
): Promise<Pick<StayRow, "ended" | "scans" | "print" | "aps">> {
  return { ended, scans, print: packPrint(print, aps), aps: (await packHeard(db, deviceId, [aps]))[0]! };
}
