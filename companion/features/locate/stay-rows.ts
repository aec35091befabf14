/** How a stay is stored. */
import type { Selectable } from "kysely";
import type { AccessPoint } from "../../../protocol/scan.ts";
import type { Fingerprint } from "../../../protocol/stays.ts";
import { packHeard, unpackHeard } from "../../core/store/access-points.ts";
import { insertRows, replacing } from "../../core/store/statements.ts";
import type { Db } from "../../core/store/store.ts";
import type { Tables } from "../../core/store/tables.ts";
import type { Position } from "./position.ts";
import { packPrint, unpackPrint } from "./tables.ts";

export type StayRow = Selectable<Tables["stays"]>;

export interface Stay {
  /** 0 until it is stored. */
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
  doubted?: Omit<Position, "source">;
  /** It waits for the provider. */
  queued?: boolean;
  askedAt?: number;
}

function stayOf(row: StayRow, aps: AccessPoint[]): Stay {
  const { id, started, ended, scans, lat, lng, accuracy, source, expires } = row;
  const location =
    lat !== null && lng !== null && accuracy !== null
      ? { lat, lng, accuracy, expires: expires ?? undefined }
      : undefined;
  return {
    id,
    deviceId: row.device_id,
    started,
    ended,
    scans,
    print: unpackPrint(row.print, aps),
    aps,
    position: location && source ? { ...location, source } : undefined,
    doubted: source ? undefined : location,
    queued: row.queued === 1,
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

/** Stores stays of one device, and gives the new ones their ids. */
export async function saveStays(db: Db, stays: Stay[]): Promise<void> {
  const heard = await packHeard(db, stays[0]!.deviceId, stays);
  const rows = stays.map(
    ({ deviceId, started, ended, scans, print, aps, position, doubted, queued, askedAt }, n) => {
      const { lat = null, lng = null, accuracy = null, expires = null } = position ?? doubted ?? {};
      const run = {
        device_id: deviceId,
        started,
        ended,
        scans,
        print: packPrint(print, aps),
        aps: heard[n]!,
      };
      const source = position?.source ?? null;
      return Object.assign(run, {
        lat,
        lng,
        accuracy,
        source,
        expires,
        queued: Number(!!queued),
        asked_at: askedAt ?? null,
      });
    },
  );
  const changed = rows.flatMap((row, n) => (stays[n]!.id ? { id: stays[n]!.id, ...row } : []));
  await insertRows(db, "stays", changed, replacing("id", Object.keys(rows[0]!)));
  const added = await insertRows<"stays", { id: number }>(
    db,
    "stays",
    rows.filter((_, n) => !stays[n]!.id),
    "returning id",
  );
  added.sort((a, b) => b.id - a.id);
  for (const stay of stays) stay.id ||= added.pop()!.id;
}
