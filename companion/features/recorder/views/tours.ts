import { randomUUID } from "node:crypto";
import { InputError } from "../../../../protocol/input-error.ts";
import { isObject, type Fields, type Message } from "../../../core/base/message.ts";
import type { DeviceName } from "../../../core/base/names.ts";
import type { Companion } from "../../../core/feature.ts";
import { devicesOf, ensureDevice } from "../../../core/store/devices.ts";
import { insertRows } from "../../../core/store/statements.ts";
import type { Db, Transaction } from "../../../core/store/store.ts";
import { checkView, type View } from "./view.ts";

// A tour is a view that an OwnTracks app creates for its own device, shared by a link that cannot be guessed.

const MAX_TOURS = 100;

export async function saveTour(tx: Transaction, name: DeviceName, uuid: string, view: View): Promise<void> {
  const { id } = await ensureDevice(tx, name);
  const row = { uuid, device_id: id, view: JSON.stringify(view) };
  await insertRows(tx.db, "tours", [row], "on conflict do nothing");
}

export async function toursOf(db: Db, user: string): Promise<(View & { uuid: string })[]> {
  const tours = db.selectFrom("tours").selectAll().where("device_id", "in", devicesOf(db, user));
  return (await tours.execute()).map(({ uuid, view }) => ({ ...(JSON.parse(view) as View), uuid }));
}

export async function endTours({ db }: Transaction, user: string): Promise<void> {
  await db.deleteFrom("tours").where("device_id", "in", devicesOf(db, user)).execute();
}

async function answer(
  tx: Transaction,
  name: DeviceName,
  message: Message,
  base: string,
): Promise<Fields | undefined> {
  const { id, user, device } = await ensureDevice(tx, name);
  if (message.request === "untour") {
    await tx.db
      .deleteFrom("tours")
      .where("device_id", "=", id)
      .where("uuid", "=", typeof message.uuid === "string" ? message.uuid.replaceAll("\0", "") : "")
      .execute();
    return undefined;
  }
  const rows = await tx.db.selectFrom("tours").selectAll().where("device_id", "=", id).execute();
  const link = (uuid: string): Fields => ({ uuid, url: `${base}/view/${uuid}` });
  if (message.request === "tours") {
    return {
      tours: rows.map(({ uuid, view }) => ({ ...(JSON.parse(view) as View), ...link(uuid) })),
      ntours: rows.length,
    };
  }
  if (rows.length >= MAX_TOURS) throw new InputError(`a device may have ${MAX_TOURS} tours`);
  const { label, from, to } = isObject(message.tour) ? message.tour : ({} as Fields);
  if (!from || !to) throw new InputError("a tour needs from and to");
  const uuid = randomUUID();
  const view = { page: "leafletmap.html", user, device, label, zoom: 6, from, to };
  await saveTour(tx, name, uuid, checkView(view, "the tour"));
  return { status: 200, tour: { label, from, to, ...link(uuid) } };
}

export function answerTourRequests(companion: Companion): void {
  const { config, store, events, http } = companion;

  async function replies(name: DeviceName, message: Message): Promise<Fields[]> {
    const { _type, request } = message;
    if (_type !== "request" || !["tour", "tours", "untour"].includes(request as string)) return [];
    const base = (config.http.publicUrl ?? http.listeningOrigin).replace(/\/$/, "");
    const reply = await store
      .write((tx) => answer(tx, name, message, base))
      .catch((error: unknown) => {
        if (error instanceof InputError) return { status: 400, error: error.message };
        throw error;
      });
    return reply ? [{ _type: "cmd", action: "response", request, ...reply }] : [];
  }

  companion.onPub(replies);
  events.on("records", async (records, { local }) => {
    for (const record of local
      ? records.filter(({ message }) => message._type === "request" && !message._http)
      : []) {
      for (const reply of await replies(record, record.message)) {
        await companion.publishOwnTracks(record, reply, { subtopic: "cmd" });
      }
    }
  });
}
