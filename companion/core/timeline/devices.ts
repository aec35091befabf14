/** Where each device stands at the end of its timeline. */
import { sql } from "kysely";
import { factsOf, type Facts } from "../base/message.ts";
import { believedTime } from "../base/time.ts";
import { among, prepared } from "../store/statements.ts";
import type { Db, Device } from "../store/store.ts";

/** A tracker that still has a backlog has given up its upload after this much silence. */
const UPLOAD_PAUSE_SECONDS = 60;

export interface LastPosition {
  /** Null if it is not in the history. */
  recordId: number | null;
  scanId: number | null;
  /** As believed; 0 if it came without one. */
  tst: number;
  receivedAt: number;
  source: string;
  topic: string;
  /** The message as JSON, and what is read of it. */
  payload: string;
  facts: Facts;
}

export interface DeviceState extends Device {
  /** 0 for a device that has only an imported history. */
  lastSeen: number;
  /** The time of its newest scan. */
  lastScan: number | null;
  batteryMillivolts: number | null;
  backlog: number | null;
  lost: number | null;
  reportSeconds: number | null;
  position?: LastPosition;
}

const states = (db: Db) =>
  db
    .selectFrom("devices")
    .leftJoin("latest", "latest.device_id", "devices.id")
    .leftJoin("records", "records.id", "latest.record_id")
    .select(["devices.id", "user", "device", "last_seen as lastSeen", "battery_mv as batteryMillivolts"])
    .select(["backlog", "lost", "report_seconds as reportSeconds", "record_id", "scan_id", "received_at"])
    .select(["latest.tst", "latest.source", "latest.topic", "latest.payload"])
    .select(
      sql<number | null>`(select max(sort_time) from scans where device_id = devices.id)`.as("lastScan"),
    )
    .orderBy("devices.id");
const ofUsers = prepared((db, $: { users: string[] }) => states(db).where(among(db, "user", $.users)));

/** Of these users' devices, or of all, in the order in which they became known. */
export async function deviceStates(db: Db, users?: string[]): Promise<DeviceState[]> {
  const rows = await (users ? ofUsers(db, { users }) : states(db).execute());
  return rows.map(({ record_id, scan_id, received_at, tst, source, topic, payload, ...state }) => {
    if (payload === null) return state;
    const receivedAt = received_at ?? (state.lastSeen || tst!);
    const stored = {
      recordId: record_id,
      scanId: scan_id,
      source: source!,
      topic: topic!,
      payload,
      receivedAt,
    };
    const read = { tst: believedTime(tst!, receivedAt), facts: factsOf(JSON.parse(payload)) };
    return Object.assign(state, { position: Object.assign(stored, read) });
  });
}

/** Until when more of a tracker's backlog is to be expected. */
export function uploadingUntil({ backlog, lastSeen }: DeviceState): number {
  return backlog ? lastSeen + UPLOAD_PAUSE_SECONDS : 0;
}
