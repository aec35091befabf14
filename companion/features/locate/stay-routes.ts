/** The routes with which the page lists a device's stays and pins one to the map. */
import { z } from "zod";
import { checked } from "../../core/base/checked.ts";
import { HttpError } from "../../core/base/http-error.ts";
import type { Companion } from "../../core/feature.ts";
import { requestedDevice, requestedRange, requireChange, requireSee } from "../../core/http/requests.ts";
import { findDevice } from "../../core/store/devices.ts";
import { inShortWrites } from "../../core/store/short-writes.ts";
import { chunks } from "../../core/store/store.ts";
import { writeAllPositions } from "./history.ts";
import { legsOf } from "./legs.ts";
import { isPlace, WORST_ACCURACY } from "./observation.ts";
import { pin } from "./pins.ts";
import { staysDuring, withStay } from "./stays.ts";

const pinBody = z
  .object({
    from: z.int().min(0),
    to: z.int().min(0),
    lat: z.number().min(-90).max(90),
    lng: z.number().min(-180).max(180),
    accuracy: z.number().min(1).max(WORST_ACCURACY).default(15),
  })
  .refine(isPlace, { path: ["lat"], error: "0, 0 is not a place" })
  .refine(({ from, to }) => from <= to, { path: ["from"], error: "is later than to" });

export function stayRoutes({ http, store }: Companion): void {
  http.get("/api/0/stays", async (request) => {
    const name = requestedDevice(request);
    requireSee(request, name);
    const { from = 0, to = Number.MAX_SAFE_INTEGER } = requestedRange(request);
    const device = await findDevice(store.db, name);
    return device ? legsOf(store.db, device.id, Math.floor(from), Math.floor(to)) : [];
  });

  http.post("/api/0/pin", async (request) => {
    const name = requestedDevice(request);
    requireChange(request, name.user);
    const { from, to, ...location } = checked(pinBody, request.body ?? {});
    const device = await findDevice(store.db, name);
    const stays = device
      ? await staysDuring(store.db, device.id, from, to).clearSelect().select("id").execute()
      : [];
    if (stays.length === 0) throw new HttpError(404, "the device has no stay at that time");
    // Together, or other visits would be tried again while half of this one is still in the wrong place.
    await inShortWrites(store, chunks(stays, 50), async (tx, some) => {
      for (const { id } of some) await withStay(tx, name.user, id, (open, stay) => pin(open, stay, location));
    });
    await writeAllPositions(store);
    return { ok: true };
  });
}
