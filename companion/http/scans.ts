import { Readable } from "node:stream";
import { setImmediate as breathe } from "node:timers/promises";
import type { FastifyRequest } from "fastify";
import { InputError } from "../../protocol/input-error.ts";
import type { Companion } from "../feature.ts";
import { findDevice } from "../store/devices.ts";
import { scanPages } from "../store/scans.ts";
import { parseTime } from "../time.ts";
import { limited, requestedDevice, requireSee } from "./requests.ts";

function bound(request: FastifyRequest, name: string): number | undefined {
  const text = limited(request, name);
  if (text === undefined) return undefined;
  const time = /^\d{9,10}$|^0$/.test(text) ? Number(text) : parseTime(text);
  if (time !== undefined) return time;
  throw new InputError(`${name} must be a time such as 2026-01-31T12:00:00Z, or Unix seconds`);
}

async function* jsonArray(pages: AsyncIterable<string[]>): AsyncGenerator<string> {
  let opening = "[";
  for await (const page of pages) {
    yield opening + page.join(",");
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
      const range = { from: bound(request, "from"), to: bound(request, "to") };
      if ((range.from ?? -Infinity) > (range.to ?? Infinity)) throw new InputError("from is later than to");
      const device = await findDevice(store.db, name);
      if (!device) return [];
      const body = Readable.from(jsonArray(scanPages(store.db, device.id, range)), { objectMode: false });
      return reply.type("application/json; charset=utf-8").send(body);
    },
  });
}
