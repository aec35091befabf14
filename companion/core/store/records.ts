import type { Insertable } from "kysely";
import type { Message } from "../base/message.ts";
import type { DeviceName } from "../base/names.ts";
import { nowSeconds } from "../base/time.ts";
import { seeDevices } from "./devices.ts";
import type { RecordEvent, StoredRecord } from "./events.ts";
import { advanceLatest, repairLatest } from "./latest.ts";
import { packPayload, unpackMessage } from "./payloads.ts";
import { among, insertRows, limitOf, prepared } from "./statements.ts";
import type { Db, Transaction } from "./store.ts";
import type { Tables } from "./tables.ts";

export interface NewRecord extends DeviceName {
  message: Message;
  /** As the sender spelled it. By default `owntracks/<user>/<device>[/<subtopic>]`. */
  topic?: string;
  subtopic?: string;
  /** "device" (the default) for a live message, "import", or how a position was computed. */
  source?: string;
  /** The scan that this is the position of. The record replaces that scan's earlier position. */
  scanId?: number;
  /** The time to file it under, if the message does not decide that. */
  tst?: number;
  receivedAt?: number;
  /** Skip it if the same message is stored, because it may be a redelivery. */
  unlessPresent?: boolean;
  /** Keep it as the device's newest position, but not in the history. */
  latestOnly?: boolean;
}

type Row = Insertable<Tables["records"]>;
interface Entry {
  record: NewRecord;
  row: Row;
  payload: string;
  id: number;
}

/** Other messages' `tst` is not when they happened: a last will carries the time of connecting. */
const DATED_KINDS = new Set(["location", "transition", "waypoint"]);
/** How far back to look for the first delivery of a message that is filed under its arrival. */
const REDELIVERY_SECONDS = 600;

/** The time to file a message under. */
export function filingTime(message: Message, receivedAt: number): number {
  return Math.floor((DATED_KINDS.has(message._type) ? message.tst : undefined) ?? receivedAt);
}

export function isPoint({ _type }: Message, subtopic: string): boolean {
  return _type === "location" && (subtopic === "" || subtopic === "pico");
}

function toEntry(record: NewRecord, deviceId: number, now: number): Entry {
  const { message, subtopic = "", receivedAt = now } = record;
  const payload = JSON.stringify(message);
  const row = {
    device_id: deviceId,
    tst: record.tst ?? filingTime(message, receivedAt),
    received_at: receivedAt,
    point: Number(isPoint(message, subtopic)),
    subtopic,
    packed: packPayload(payload),
    source: record.source ?? "device",
    scan_id: record.scanId ?? null,
  };
  return { record, row, payload, id: 0 };
}

const twinsOf = prepared((db, $: Row & { earliest: number }) =>
  db
    .selectFrom("records")
    .select("id")
    .where("device_id", "=", $.device_id)
    .where((eb) => eb.between("tst", $.earliest, $.tst))
    .where("packed", "=", $.packed),
);

async function withoutRedeliveries(db: Db, entries: Entry[]): Promise<Entry[]> {
  if (!entries.some(({ record }) => record.unlessPresent)) return entries;
  const [kept, seen] = [[] as Entry[], new Set<string>()];
  for (const entry of entries) {
    const { record, row } = entry;
    const identity = `${row.device_id} ${row.packed}`;
    const earliest = row.tst === record.message.tst ? row.tst : row.tst - REDELIVERY_SECONDS;
    if (record.unlessPresent && (seen.has(identity) || (await twinsOf(db, { ...row, earliest }))[0]))
      continue;
    seen.add(identity);
    kept.push(entry);
  }
  return kept;
}

const deleteOfScans = prepared((db, $: { ids: number[] }) =>
  db
    .deleteFrom("records")
    .where(among(db, "scan_id", $.ids))
    .returning("device_id"),
);

async function removeReplaced(tx: Transaction, entries: Entry[]): Promise<void> {
  const ids = entries.flatMap(({ record }) => record.scanId ?? []);
  const removed = ids.length > 0 ? await deleteOfScans(tx.db, { ids }) : [];
  for (const deviceId of new Set(removed.map((row) => row.device_id))) await repairLatest(tx, deviceId);
}

async function insert(db: Db, all: Entry[]): Promise<void> {
  const entries = all.filter(({ record }) => !record.latestOnly);
  const rows = entries.map(({ row }) => row);
  const inserted = await insertRows<"records", { id: number }>(db, "records", rows, "returning id");
  // Ids are given out in the order of the rows, but need not be returned in it.
  inserted.sort((a, b) => a.id - b.id).forEach(({ id }, index) => (entries[index]!.id = id));
}

function toEvent({ record, row, id }: Entry): RecordEvent {
  const { user, device, message } = record;
  return {
    id,
    deviceId: row.device_id,
    user,
    device,
    tst: row.tst,
    receivedAt: row.received_at,
    subtopic: row.subtopic,
    source: row.source,
    scanId: record.scanId ?? null,
    message,
    topic: record.topic ?? `owntracks/${user}/${device}${row.subtopic && `/${row.subtopic}`}`,
    latest: false,
  };
}

/** Appends to the history, keeping duplicates, and gives what was stored. */
export async function addRecords(tx: Transaction, records: NewRecord[]): Promise<RecordEvent[]> {
  const now = nowSeconds();
  // Only a live message shows that the device is there now; a last will comes from the broker.
  const isLive = ({ source = "device", message }: NewRecord): boolean =>
    source === "device" && message._type !== "lwt";
  const sightings = records.map((record) => ({ name: record, seenAt: isLive(record) ? now : 0 }));
  const idOf = await seeDevices(tx, sightings);
  const arrived = records.map((record) => toEntry(record, idOf(record), now));
  const entries = await withoutRedeliveries(tx.db, arrived);
  await removeReplaced(tx, entries);
  await insert(tx.db, entries);
  const events = entries.map(toEvent);
  const points = entries.flatMap(({ row, payload }, n) => (row.point ? { event: events[n]!, payload } : []));
  await advanceLatest(tx, points);
  const live = events.filter(({ source }) => source !== "import");
  if (live.length > 0) tx.emit("records", live);
  return events;
}

const rowsAfter = prepared((db, $: { id: number; limit: number }) =>
  db
    .selectFrom("records")
    .innerJoin("devices", "devices.id", "records.device_id")
    .select(["records.id", "device_id as deviceId", "user", "device", "tst", "received_at as receivedAt"])
    .select(["subtopic", "source", "scan_id as scanId", "packed"])
    .where("records.id", ">", $.id)
    .orderBy("records.id")
    .limit(limitOf($.limit)),
);

export async function recordsAfter(db: Db, id: number, limit: number): Promise<StoredRecord[]> {
  const rows = await rowsAfter(db, { id, limit });
  return rows.map(({ packed, ...row }) => Object.assign(row, { message: unpackMessage({ packed }) }));
}
