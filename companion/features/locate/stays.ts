/** A device's stays: the runs of scans that it took at one spot. A trip is a row of short ones. */
import { sql, type SelectQueryBuilder } from "kysely";
import { geolocateRequest } from "../../../protocol/geolocate.ts";
import type { AccessPoint, Location } from "../../../protocol/scan.ts";
import { blend, type Fingerprint } from "../../../protocol/stays.ts";
import { DAY_SECONDS, nowSeconds } from "../../core/base/time.ts";
import { addressNumber } from "../../core/store/access-points.ts";
import { devicesOf } from "../../core/store/devices.ts";
import { among, insertRows, prepared } from "../../core/store/statements.ts";
import { groupBy, type Db, type Transaction } from "../../core/store/store.ts";
import type { Tables } from "../../core/store/tables.ts";
import { isReachable } from "../../core/timeline/same-place.ts";
import { usableSignals, type Observation } from "./observation.ts";
import { positionFrom, type Position } from "./position.ts";
import { learn, type Teacher } from "./learning.ts";
import { lookUpFor } from "./radio-map.ts";
import { readStays, saveStays, type Stay, type StayRow } from "./stay-rows.ts";
import { ONE_ROW } from "./tables.ts";

declare module "../../core/store/events.ts" {
  interface Events {
    /** Some stay waits for the map or the provider, or for its positions to be written again. */
    stays: null;
  }
}

/** A stay's average is fixed after this many scans; one that kept adapting would follow a slow walker. */
export const SETTLING_SCANS = 10;
/** A provider is asked about one spot at most once in this time. */
export const ASK_AGAIN_SECONDS = 30 * DAY_SECONDS;

type Source = Teacher["source"];
type Moment = { deviceId: number; time: number };

function staysOf(db: Db, deviceId: number): SelectQueryBuilder<Tables, "stays", StayRow> {
  return db.selectFrom("stays").selectAll().where("device_id", "=", deviceId);
}

export function staysDuring(db: Db, deviceId: number, from: number, to: number): ReturnType<typeof staysOf> {
  return staysOf(db, deviceId).where("ended", ">=", from).where("started", "<=", to);
}

const lastBegun = prepared((db, $: Moment) =>
  staysOf(db, $.deviceId)
    .where("started", "<=", $.time)
    .orderBy("started", "desc")
    .orderBy("id", "desc")
    .limit(ONE_ROW),
);
const nextStart = prepared(
  (_, $: Moment) =>
    sql<{
      time: number | null;
    }>`select min(started) as time from stays where device_id = ${$.deviceId} and started > ${$.time}`,
);
const lastWith = (column: "source" | "lat") =>
  prepared(
    (_, $: Moment & { since: number; except: number }) => sql<Location & { ended: number }>`
      select lat, lng, accuracy, ended from stays
      where device_id = ${$.deviceId} and ended between ${$.since} and ${$.time} and id <> ${$.except}
        and ${sql.ref(column)} is not null
      order by ended desc, id desc limit 1`,
  );
const LAST_WITH = { position: lastWith("source"), doubted: lastWith("lat") };

async function rewritePositions(tx: Transaction, stayId: number): Promise<void> {
  await tx.db.updateTable("placements").set({ stale: 1 }).where("stay_id", "=", stayId).execute();
  tx.emit("stays", null);
}

/** Takes a stay's position away, and has the map try again. */
export async function clearPosition(tx: Transaction, stayId: number): Promise<void> {
  const unknown = { lat: null, lng: null, accuracy: null, source: null, expires: null, retry: 1 };
  await tx.db.updateTable("stays").set(unknown).where("id", "=", stayId).execute();
  await rewritePositions(tx, stayId);
}

/** Takes scans out of their stays. A stay goes with its last. */
export async function leaveStays({ db }: Transaction, scanIds: number[]): Promise<void> {
  const theirs = among(db, "scan_id", scanIds);
  const left = await db.selectFrom("placements").select("stay_id").distinct().where(theirs).execute();
  await db.updateTable("placements").set({ stay_id: null }).where(theirs).execute();
  for (const { stay_id: id } of left) {
    const { rows } = await sql<Pick<Stay, "scans" | "started" | "ended">>`
      select count(*) as scans, min(sort_time) as started, max(sort_time) as ended
      from placements join scans on scans.id = scan_id where stay_id = ${id}`.execute(db);
    if (rows[0]!.scans > 0) await db.updateTable("stays").set(rows[0]!).where("id", "=", id).execute();
    else await db.deleteFrom("stays").where("id", "=", id).execute();
  }
}

/** One device's stays, and what they teach, while they are worked on in memory. `save` stores them all at once. */
export class OpenStays {
  /** In order of time. The last is the device's stay up to `#until`. */
  readonly #stays: Stay[] = [];
  #until = 0;
  readonly #changed = new Set<Stay>();
  readonly #moved = new Set<Stay>();
  readonly #lessons: (Observation & { source: Source })[] = [];

  constructor(
    readonly tx: Transaction,
    readonly device: { deviceId: number; user: string },
  ) {}

  /** The last stay that had begun by that time. Times must come in order. */
  async at(time: number): Promise<Stay | undefined> {
    if (time < this.#until) return this.#stays.at(-1);
    const [{ db }, moment] = [this.tx, { deviceId: this.device.deviceId, time }];
    await this.save();
    this.#until = (await nextStart(db, moment))[0]!.time ?? Infinity;
    const [stay] = await readStays(db, await lastBegun(db, moment));
    if (stay && stay.id !== this.#stays.at(-1)?.id) this.#stays.push(stay);
    return this.#stays.at(-1);
  }

  async begin(time: number, aps: AccessPoint[], print: Fingerprint): Promise<Stay> {
    const last = this.#stays.at(-1);
    if (last && last.ended > time) await this.#split(last, time);
    const stay = { id: 0, deviceId: this.device.deviceId, started: time, ended: time, scans: 1, print, aps };
    this.#stays.push(stay);
    return this.change(stay);
  }

  extend(stay: Stay, time: number, aps: AccessPoint[], print: Fingerprint): Stay {
    if (stay.scans < SETTLING_SCANS)
      stay.print = blend({ print: stay.print, count: stay.scans }, print).print;
    if (aps.length > stay.aps.length) stay.aps = aps;
    return this.change(stay, { ended: Math.max(stay.ended, time), scans: stay.scans + 1 });
  }

  change(stay: Stay, change?: Partial<Stay>): Stay {
    this.#changed.add(stay);
    return Object.assign(stay, change);
  }

  /** The scans that the stay already has follow, unless they had a position that agrees. */
  setPosition(stay: Stay, position: Position): void {
    const cameWithScan = position.source === "scan" || position.source === "google";
    if (stay.id && !(stay.position && cameWithScan)) this.#moved.add(stay);
    this.change(stay, { position, doubted: undefined, queued: false });
  }

  /** As `setPosition`, unless the device cannot have got there by the stay's start. */
  async offer(stay: Stay, position: Position): Promise<void> {
    if (stay.position || (await this.isPlausible(stay, position, stay.started)))
      this.setPosition(stay, position);
    else this.change(stay, { doubted: position });
  }

  /** Looks these access points up in the radio map, which has learned all that was taught here. */
  async estimate(aps: AccessPoint[]): Promise<Position | undefined> {
    if (this.#lessons.length > 0) await this.save();
    const { location } = await lookUpFor(this.tx.db, this.device.user, aps);
    return location && positionFrom("map", location);
  }

  /** Queues an unknown stay for the provider, which needs two addresses that it accepts. */
  awaitProvider(stay: Stay): void {
    if (stay.queued || (stay.askedAt ?? 0) >= nowSeconds() - ASK_AGAIN_SECONDS) return;
    if (geolocateRequest(stay.aps, false).wifiAccessPoints.length < 2) return;
    this.change(stay, { queued: true });
    this.tx.emit("stays", null);
  }

  teach(source: Source, lesson: Observation): void {
    this.#lessons.push({ ...lesson, source });
  }

  /**
   * Whether the device can have come from its last position in time. If the last was itself doubted, agreeing
   * with it is enough: two stays that agree show that the position before them was the wrong one.
   */
  async isPlausible(stay: Stay, location: Location, time: number): Promise<boolean> {
    // In a day, any place on Earth can be reached.
    const span = { deviceId: stay.deviceId, since: time - DAY_SECONDS, time, except: stay.id };
    for (const kind of ["position", "doubted"] as const) {
      const open = this.#stays.findLast(
        (other) => other !== stay && other.ended <= time && (other.position ?? other[kind]),
      );
      const [last] = open
        ? [{ ...(open.position ?? open.doubted!), ended: open.ended }]
        : await LAST_WITH[kind](this.tx.db, span);
      if (!last || isReachable(last, location, time - last.ended)) return true;
    }
    return false;
  }

  async save(): Promise<void> {
    const { tx } = this;
    const stays = [...this.#changed];
    if (stays.length > 0) await saveStays(tx.db, stays);
    // An unknown stay is tried again when the map learns one of its addresses.
    const wanted = stays.flatMap(({ id, aps, position }) =>
      position ? [] : usableSignals(aps).map(({ bssid }) => ({ stay_id: id, bssid: addressNumber(bssid) })),
    );
    await insertRows(tx.db, "wanted", wanted, "on conflict do nothing");
    for (const { id } of this.#moved) {
      await tx.db.deleteFrom("wanted").where("stay_id", "=", id).execute();
      await rewritePositions(tx, id);
    }
    const { deviceId, user: owner } = this.device;
    for (const [source, lessons] of groupBy(this.#lessons.splice(0), ({ source }) => source))
      await learn(tx, { owner, source, deviceId }, lessons);
    for (const pending of [this.#changed, this.#moved]) pending.clear();
  }

  /** A late scan shows that the device was away in the middle of a stay, whose later scans become another. */
  async #split(stay: Stay, time: number): Promise<void> {
    const { db } = this.tx;
    const ofDevice = db.selectFrom("scans").where("device_id", "=", stay.deviceId);
    const placed = ofDevice.innerJoin("placements", "scan_id", "id").where("stay_id", "=", stay.id);
    const later = await placed
      .select(["id", "sort_time"])
      .where("sort_time", ">", time)
      .orderBy("sort_time")
      .execute();
    if (!later[0]) return;
    const rest = this.change({ ...stay, id: 0, started: later[0].sort_time, scans: later.length });
    const before = await ofDevice
      .select("sort_time")
      .where("sort_time", "<", time)
      .orderBy("sort_time", "desc")
      .limit(ONE_ROW)
      .execute();
    this.change(stay, {
      ended: Math.max(before[0]?.sort_time ?? 0, stay.started),
      scans: stay.scans - later.length,
    });
    await this.save();
    await db
      .updateTable("placements")
      .set({ stay_id: rest.id })
      .where(
        among(
          db,
          "scan_id",
          later.map(({ id }) => id),
        ),
      )
      .execute();
    this.#until = Math.min(this.#until, rest.started);
  }
}

/** Works on one stored stay of that user's, if it is still there. */
export async function withStay(
  tx: Transaction,
  user: string,
  id: number | null,
  work: (open: OpenStays, stay: Stay) => Promise<void>,
): Promise<void> {
  const [stay] = await readStays(
    tx.db,
    await tx.db.selectFrom("stays").selectAll().where("id", "=", id).execute(),
  );
  if (!stay) return;
  const open = new OpenStays(tx, { deviceId: stay.deviceId, user });
  await work(open, stay);
  await open.save();
}

export function staysOfUser(db: Db, user: string): ReturnType<typeof staysOf> {
  return db.selectFrom("stays").selectAll().where("device_id", "in", devicesOf(db, user));
}
