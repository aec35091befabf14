/** Reads from the store what a user's zones are, and where each of their devices stands. */
import { sql } from "kysely";
import { deviceKey } from "../../core/base/names.ts";
import { among, prepared } from "../../core/store/statements.ts";
import type { Db } from "../../core/store/store.ts";
import { deviceStates, type DeviceState } from "../../core/timeline/devices.ts";
import type { ZoneState } from "./device-state.ts";
import { digestOf, readCollection, type Zone } from "./geojson.ts";
import { listedWaypoints, storedWaypoints, waypointZone } from "./waypoints.ts";

export interface Member extends DeviceState {
  state: ZoneState;
  /** The state as it is stored, if it is. */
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
  const state = JSON.parse(stored ?? BLANK_STATE) as ZoneState;
  if (list === null || digestOf(list) === state.listDigest)
    return { ...state, waypoints: storedWaypoints(state.waypoints) };
  return { ...state, waypoints: listedWaypoints(list), listDigest: digestOf(list) };
}

/** The file's zones, and then every device's waypoints. Of two with one name, the first counts. */
export function zonesOf({ filed, members }: Household): Zone[] {
  const zones = new Map<string, Zone>();
  for (const zone of [...filed, ...members.flatMap(({ state }) => state.waypoints.map(waypointZone))]) {
    if (!zones.has(zone.name)) zones.set(zone.name, zone);
  }
  return [...zones.values()];
}

const zoned = prepared(
  (db, $: { users: string[] }) => sql<{ user: string }>`
    select "user" from devices left join zone_standings on device_id = id
    where ${among(db, "user", $.users)} and (waypoints is not null or standing is not null)
    union select "user" from zone_files where ${among(db, "user", $.users)}
    union select "user" from zone_topics where ${among(db, "user", $.users)}`,
);
const storedStates = prepared((db, $: { user: string }) =>
  db
    .selectFrom("devices")
    .leftJoin("zone_standings", "device_id", "id")
    .select(["id", "waypoints", "standing"])
    .where("user", "=", $.user),
);
const fileHead = prepared((db, $: { user: string }) =>
  db.selectFrom("zone_files").select(["digest", "spelling"]).where("user", "=", $.user),
);

/** Those of these users who have zones, or had them when they were last looked at. */
export async function zonedUsers(db: Db, names: { user: string }[]): Promise<Set<string>> {
  const rows = await zoned(db, { users: [...new Set(names.map(({ user }) => user))] });
  return new Set(rows.map(({ user }) => user));
}

export class Catalogue {
  readonly #parsed = new Map<string, { digest: string; zones: Zone[] }>();

  /** `known` spares reading the devices' states again. */
  async household(db: Db, user: string, known?: DeviceState[]): Promise<Household> {
    const rows = await storedStates(db, { user });
    const byId = new Map(rows.map((row) => [row.id, row]));
    const members = (known ?? (await deviceStates(db, [user]))).flatMap((device) => {
      const row = byId.get(device.id);
      return row ? { ...device, stored: row.standing, state: stateOf(row.standing, row.waypoints) } : [];
    });
    return { user, members, ...(await this.#file(db, user)) };
  }

  /** For each of these devices, by its key, which of its user's zones it is in. */
  async presences(db: Db, devices: DeviceState[]): Promise<Map<string, Map<string, boolean | undefined>>> {
    const presences = new Map<string, Map<string, boolean | undefined>>();
    for (const user of await zonedUsers(db, devices)) {
      const household = await this.household(db, user, devices);
      const zones = zonesOf(household);
      for (const member of household.members) {
        const known = new Map(member.state.presences.map(({ name, inside }) => [name, inside]));
        presences.set(deviceKey(member), new Map(zones.map(({ name }) => [name, known.get(name)])));
      }
    }
    return presences;
  }

  async #file(db: Db, user: string): Promise<Pick<Household, "spelling" | "filed">> {
    const [head] = await fileHead(db, { user });
    const parsed = this.#parsed.get(user);
    if (head && head.digest === parsed?.digest) return { spelling: head.spelling, filed: parsed.zones };
    const row =
      head && (await db.selectFrom("zone_files").selectAll().where("user", "=", user).executeTakeFirst());
    if (!row) return { spelling: user, filed: [] };
    const zones = readCollection(JSON.parse(row.text));
    this.#parsed.set(user, { digest: row.digest, zones });
    return { spelling: row.spelling, filed: zones };
  }
}
