/** Adds fingerprints to the radio map, and takes them out. */
import { hash } from "node:crypto";
import { addressNumber } from "../../core/store/access-points.ts";
import { among, insertRows, prepared } from "../../core/store/statements.ts";
import type { Transaction } from "../../core/store/store.ts";
import type { Tables } from "../../core/store/tables.ts";
import { strength, totalStrength } from "./estimate.ts";
import { isLearnable, usableSignals, type Observation, type Signal } from "./observation.ts";
import { observationOf } from "./radio-map.ts";
import { ONE_ROW } from "./tables.ts";

/** Fingerprints kept for one spot and loudest access point, so that a parked device cannot flood the map. */
const SLOTS = 64;

type Row = Tables["fingerprints"];
type Lesson = { row: Row; heard: Signal[] };

/** Where observations come from. The map's own estimates and Google's answers have no place here. */
export interface Teacher {
  owner: string;
  source: Exclude<Row["source"], "map" | "google">;
  deviceId?: number;
}

/** 52 bits, which a JavaScript number holds exactly. */
export function hashOf(...parts: (string | number)[]): number {
  return parseInt(hash("sha256", parts.join("/")).slice(0, 13), 16);
}

function lessonOf(
  { owner, source, deviceId }: Teacher,
  { timestamp, location, aps, scanId }: Observation,
): Lesson {
  const heard = usableSignals(aps);
  const { lat, lng, accuracy } = location;
  const signals = heard.map(({ bssid, rssi }) => `${bssid}${rssi}`).join(" ");
  // A spot is about a metre wide, and wider where the position wanders more.
  const degrees = 1e-5 * 2 ** Math.floor(Math.log2(Math.max(accuracy / 2, 1)));
  const spot = [degrees, Math.round(lat / degrees), Math.round(lng / degrees), heard[0]!.bssid];
  const id = hashOf(owner, source, ...spot, hashOf(signals) % SLOTS);
  const [device_id, scan_id] = [deviceId ?? null, scanId ?? null];
  return {
    row: { id, owner, source, device_id, scan_id, tst: timestamp, lat, lng, accuracy, signals },
    heard,
  };
}

const deleteSightings = prepared((db, $: { addresses: number[]; tst: number; id: number }) =>
  db
    .deleteFrom("sightings")
    .where(among(db, "bssid", $.addresses))
    .where("tst", "=", $.tst)
    .where("fingerprint_id", "=", $.id),
);
const deleteFingerprints = prepared((db, $: { ids: number[] }) =>
  db.deleteFrom("fingerprints").where(among(db, "id", $.ids)),
);
const withIds = prepared((db, $: { ids: number[] }) =>
  db
    .selectFrom("fingerprints")
    .selectAll()
    .where(among(db, "id", $.ids)),
);
const anyWanted = prepared((db) => db.selectFrom("wanted").select("bssid").limit(ONE_ROW));
const retryWaiting = prepared((db, $: { addresses: number[] }) =>
  db
    .updateTable("stays")
    .set({ retry: 1 })
    .where(
      "id",
      "in",
      db
        .selectFrom("wanted")
        .select("stay_id")
        .where(among(db, "bssid", $.addresses)),
    )
    .where("retry", "=", 0)
    .returning("id"),
);

export async function forget({ db }: Transaction, rows: Row[]): Promise<void> {
  for (const row of rows) {
    const addresses = observationOf(row).aps.map(({ bssid }) => addressNumber(bssid));
    await deleteSightings(db, { ...row, addresses });
  }
  if (rows.length > 0) await deleteFingerprints(db, { ids: rows.map(({ id }) => id) });
}

/** Frees the slots that hold something older, and gives the lessons that have a free slot. */
async function makeRoom(tx: Transaction, lessons: Lesson[]): Promise<Lesson[]> {
  const newest = new Map<number, Lesson>();
  for (const lesson of lessons) {
    if (lesson.row.tst > (newest.get(lesson.row.id)?.row.tst ?? -1)) newest.set(lesson.row.id, lesson);
  }
  const older = [];
  for (const held of await withIds(tx.db, { ids: [...newest.keys()] })) {
    if (held.tst < newest.get(held.id)!.row.tst) older.push(held);
    else newest.delete(held.id);
  }
  await forget(tx, older);
  return [...newest.values()];
}

/** Adds to the map. Learning the same observation again changes nothing. */
export async function learn(
  tx: Transaction,
  teacher: Teacher,
  observations: readonly Observation[],
): Promise<void> {
  const { db } = tx;
  const offered = observations.filter(isLearnable).map((observation) => lessonOf(teacher, observation));
  if (offered.length === 0) return;
  const lessons = await makeRoom(tx, offered);
  // In the table's order, each row goes where the last one went.
  const byAddress = new Map<string, Tables["sightings"][]>();
  for (const { row, heard } of lessons) {
    const [{ id: fingerprint_id, tst, owner }, total] = [row, totalStrength(heard)];
    for (const { bssid, rssi } of heard) {
      const same = byAddress.get(bssid) ?? byAddress.set(bssid, []).get(bssid)!;
      same.push({ bssid: addressNumber(bssid), tst, fingerprint_id, owner, strength: strength(rssi), total });
    }
  }
  const rows = lessons.map(({ row }) => row);
  await insertRows(db, "fingerprints", rows);
  await insertRows(db, "sightings", ([] as Tables["sightings"][]).concat(...byAddress.values()));
  if ((await anyWanted(db, {})).length === 0) return;
  const addresses = [...byAddress.keys()].map(addressNumber);
  if ((await retryWaiting(db, { addresses })).length > 0) tx.emit("stays", null);
}
