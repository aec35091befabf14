/** Reads from the store what a user's zones are, and where each of their devices stands. */
import type { Db, Device } from "../../core/store/store.ts";
import { digestOf, readCollection, type Zone } from "./geojson.ts";
import type { ZoneState } from "./device-state.ts";
import { zonesDb } from "./tables.ts";
import { listedWaypoints, waypointZone } from "./waypoints.ts";

export interface Member extends Device {
  standing: ZoneState;
  /** The standing as it is stored, if it is. */
  stored: string | null;
}

export interface Household {
  user: string;
  /** The user as the file's name spells it. */
  spelling: string;
  filed: Zone[];
  members: Member[];
}

export const BLANK_STATE = JSON.stringify({ presences: [], waypoints: [] } satisfies ZoneState);

/** A list of waypoints replaces all that the device sent before it. */
function stateOf(stored: string | null, list: string | null): ZoneState {
  const standing = JSON.parse(stored ?? BLANK_STATE) as ZoneState;
  if (list === null || digestOf(list) === standing.listDigest) return standing;
  return { ...standing, waypoints: listedWaypoints(list), listDigest: digestOf(list) };
}

/** The file's zones, and then every device's waypoints. Of two with one name, the first counts. */
export function zonesOf({ filed, members }: Household): Zone[] {
  const zones = new Map<string, Zone>();
  for (const zone of [...filed, ...members.flatMap(({ standing }) => standing.waypoints.map(waypointZone))]) {
    if (!zones.has(zone.name)) zones.set(zone.name, zone);
  }
  return [...zones.values()];
}

export class Catalogue {
  readonly #parsed = new Map<string, { digest: string; zones: Zone[] }>();

  /** The users who have zones, or had them when they were last looked at. */
  async users(db: Db): Promise<Set<string>> {
    const rows = await zonesDb(db)
      .selectFrom("devices")
      .leftJoin("zone_standings", "device_id", "id")
      .select("user")
      .where((eb) => eb("waypoints", "is not", null).or("standing", "is not", null))
      .union(zonesDb(db).selectFrom("zone_files").select("user"))
      .union(zonesDb(db).selectFrom("zone_topics").select("user"))
      .execute();
    return new Set(rows.map(({ user }) => user));
  }

  async household(db: Db, user: string): Promise<Household> {
    const rows = await zonesDb(db)
      .selectFrom("devices")
      .leftJoin("zone_standings", "device_id", "id")
      .select(["id", "device", "waypoints", "standing"])
      .where("user", "=", user)
      .orderBy("id")
      .execute();
    const members = rows.map(({ id, device, waypoints, standing }) => {
      return { id, user, device, stored: standing, standing: stateOf(standing, waypoints) };
    });
    return { user, members, ...(await this.#file(db, user)) };
  }

  async #file(db: Db, user: string): Promise<Pick<Household, "spelling" | "filed">> {
    const file = zonesDb(db).selectFrom("zone_files").where("user", "=", user).select(["digest", "spelling"]);
    const head = await file.executeTakeFirst();
    const parsed = this.#parsed.get(user);
    if (head && head.digest === parsed?.digest) return { spelling: head.spelling, filed: parsed.zones };
    const row = head && (await file.select("text").executeTakeFirst());
    if (!row) return { spelling: user, filed: [] };
    const zones = readCollection(JSON.parse(row.text));
    this.#parsed.set(user, { digest: row.digest, zones });
    return { spelling: row.spelling, filed: zones };
  }
}
