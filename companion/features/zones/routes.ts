import type { FastifyRequest } from "fastify";
import { InputError } from "../../../protocol/input-error.ts";
import { blend, fingerprintOf, type Average } from "../../../protocol/stays.ts";
import { HttpError } from "../../core/base/http-error.ts";
import { checkedName, type DeviceName } from "../../core/base/names.ts";
import type { Companion } from "../../core/feature.ts";
import {
  limited,
  parameters,
  requestedDevice,
  requestedRange,
  requireChange,
} from "../../core/http/requests.ts";
import { findDevice } from "../../core/store/devices.ts";
import type { Db } from "../../core/store/store.ts";
import { scansUntil } from "../../core/timeline/history.ts";
import type { Catalogue } from "./catalogue.ts";
import { collectionOf, MAX_FILE_BYTES, type ZoneFiles } from "./files.ts";
import { nameOf, type Feature } from "./geojson.ts";
import { waypointFeature } from "./waypoints.ts";

const FINGERPRINT_SCANS = 500;
const FINGERPRINT_ACCESS_POINTS = 40;
const MAX_CROSSINGS = 10_000;

/** Zones show where someone lives, so friends do not see them, as they do not see waypoints. */
function requestedOwner(request: FastifyRequest): string {
  const user = checkedName(limited(request, "user") ?? "", "user");
  requireChange(request, user);
  return user;
}

/** The average of a device's last scans within a time. */
async function fingerprintWeights(
  db: Db,
  name: DeviceName,
  from: number,
  to: number,
): Promise<Record<string, number>> {
  const deviceId = (await findDevice(db, name))?.id ?? 0;
  let average: Average | undefined;
  for (const { scan } of await scansUntil(db, deviceId, { to, limit: FINGERPRINT_SCANS })) {
    if (scan.timestamp >= from && scan.aps.length > 0) average = blend(average, fingerprintOf(scan.aps));
  }
  if (!average) throw new InputError("the device heard no access point in that time");
  const loudest = [...average.print].sort(([, a], [, b]) => b - a).slice(0, FINGERPRINT_ACCESS_POINTS);
  return Object.fromEntries(loudest.map(([bssid, weight]) => [bssid, Math.ceil(weight)]));
}

export function zoneRoutes({ http, store }: Companion, files: ZoneFiles, catalogue: Catalogue): void {
  http.get("/api/0/zones", async (request) => {
    const user = requestedOwner(request);
    await store.write((tx) => files.refresh(tx, [user]));
    const { members } = await catalogue.household(store.db, user);
    const inside = members.map(({ device, state }) => [
      device,
      state.presences.filter((presence) => presence.inside).map(({ name }) => name),
    ]);
    return {
      ...(await collectionOf(store.db, user)),
      problem: files.problems.get(user),
      waypoints: members.flatMap(({ state }) => state.waypoints.map(waypointFeature)),
      inside: Object.fromEntries(inside),
    };
  });

  http.put("/api/0/zones", { bodyLimit: MAX_FILE_BYTES }, async (request) => {
    const added = { problem: undefined, waypoints: undefined, inside: undefined };
    await files.change(requestedOwner(request), () => ({ ...Object(request.body), ...added }));
    return { ok: true };
  });

  http.post("/api/0/zones/fingerprint", async (request) => {
    const user = requestedOwner(request);
    const { name } = parameters(request);
    const { from, to } = requestedRange(request);
    if (!name?.trim() || from === undefined || to === undefined)
      throw new InputError("name, from and to are required");
    const weights = await fingerprintWeights(store.db, requestedDevice(request), from, to);
    const zone: Feature = {
      type: "Feature",
      geometry: null,
      properties: { name, fingerprint: { version: 1, weights } },
    };
    await files.change(user, (collection) => {
      const problem = files.problems.get(user);
      if (problem) throw new HttpError(409, `saving would replace a broken file; mend ${problem}`);
      return {
        ...collection,
        features: [...collection.features.filter((held) => nameOf(held) !== name), zone],
      };
    });
    return { ok: true };
  });

  http.get("/api/0/zones/crossings", async (request) => {
    const name = requestedDevice(request);
    requireChange(request, name.user);
    const { from = 0, to = Number.MAX_SAFE_INTEGER } = requestedRange(request);
    const rows = await store.db
      .selectFrom("zone_crossings")
      .select(["tst", "zone", "event"])
      .where("device_id", "=", (await findDevice(store.db, name))?.id ?? 0)
      .where((eb) => eb.between("tst", from, to))
      .orderBy("tst", "desc")
      .orderBy("id", "desc")
      .limit(MAX_CROSSINGS)
      .execute();
    return rows.reverse().map((row) => ({ ...row, zone: JSON.parse(row.zone) as string }));
  });
}
