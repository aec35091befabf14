import { Readable } from "node:stream";
import { setImmediate as breathe } from "node:timers/promises";
import type { Companion } from "../feature.ts";
import { findDevice } from "../store/devices.ts";
import { scanPages } from "../store/scan-rows.ts";
import { requestedDevice, requestedRange, requireSee } from "./requests.ts";

async function* jsonArray(pages: AsyncIterable<object[]>): AsyncGenerator<string> {
  let opening = "[";
  for await (const page of pages) {
    yield opening + JSON.stringify(page).slice(1, -1);
    opening = ",";
    await breathe();
  }
  yield opening === "[" ? "[]" : "]";
}

export function scanRoutes({ http, store }: Companion): void {
  http.route({
    method: ["GET", "POST"],
    url: "/api/0/scans",
    async handler(request, reply) {
      const name = requestedDevice(request);
      requireSee(request, name);
      const range = requestedRange(request);
      const device = await findDevice(store.db, name);
      if (!device) return [];
      const body = Readable.from(jsonArray(scanPages(store.db, device.id, range)), { objectMode: false });
      return reply.type("application/json; charset=utf-8").send(body);
    },
  });
}
