import type { Fields } from "../../core/base/message.ts";
import type { DeviceName } from "../../core/base/names.ts";
import type { Db } from "../../core/store/store.ts";
import { isPlaced } from "../addresses/index.ts";
import { timeFields } from "./clock.ts";
import { cellOfMessage, fill, markSource, withZone, type Places } from "./describe.ts";

/** Which devices a request is about. As in the Recorder, a device without its user names nothing. */
export interface Scope extends Partial<DeviceName> {
  canSee(name: DeviceName): boolean;
}

export function inScope(scope: Scope, name: DeviceName): boolean {
  const { user, device } = scope;
  const named = user ? user === name.user && (!device || device === name.device) : !device;
  return named && scope.canSee(name);
}

/** Adds to a stored message the fields that say whose it is. The sender cannot choose those. */
export function attributed(
  { source, topic, user, device }: DeviceName & { source: string; topic: string },
  stored: Fields,
  places: Places,
): Fields {
  const message = Object.assign(markSource(withZone(stored), source), { topic, username: user, device });
  return isPlaced(message) ? Object.assign(message, { ghash: cellOfMessage(message, places) }) : message;
}

export async function addAddresses(messages: Fields[], places: Places): Promise<void> {
  const placed = messages.filter(isPlaced);
  const addresses = await places.addresses(placed.map(({ ghash }) => ghash as string));
  for (const message of placed) {
    const address = addresses.get(message.ghash as string);
    if (address) fill(message, { ...address, tst: undefined });
  }
}

function parseCard(card: string | null | undefined): Fields | undefined {
  return card ? (JSON.parse(card) as Fields) : undefined;
}

export async function cardOf(db: Db, { user, device }: DeviceName): Promise<Fields | undefined> {
  const query = db.selectFrom("devices").select("card").where("user", "=", user).where("device", "=", device);
  return parseCard((await query.executeTakeFirst())?.card);
}

/** Each device's newest point with its card and address, and the `extra` fields configured for it. */
export async function lastPositions(
  db: Db,
  scope: Scope,
  places: Places,
  extra: (name: DeviceName) => Fields | undefined = () => undefined,
): Promise<Fields[]> {
  const rows = await db
    .selectFrom("latest")
    .innerJoin("devices", "devices.id", "latest.device_id")
    .select(["user", "device", "card", "last_seen", "tst", "topic", "payload", "source"])
    .$if(Boolean(scope.user), (query) => query.where("user", "=", scope.user ?? ""))
    .orderBy("user")
    .orderBy("device")
    .execute();
  const positions = rows
    .filter((row) => inScope(scope, row))
    .map((row) => {
      const message = attributed(row, JSON.parse(row.payload) as Fields, places);
      Object.assign(message, timeFields(row.tst || row.last_seen, message.tzname));
      return fill(fill(message, parseCard(row.card)), extra(row));
    });
  await addAddresses(positions, places);
  return positions;
}
