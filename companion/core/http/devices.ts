import { factsOf } from "../base/message.ts";
import { isPing } from "../base/names.ts";
import type { Companion } from "../feature.ts";
import { deviceStates, type DeviceState } from "../timeline/devices.ts";

/** Fields that a device has not reported are absent. */
function summaryOf(
  { user, device, lastSeen, lastScan, position, ...status }: DeviceState,
  card: string,
): object {
  const { lat, lon, tst, acc, batt } = position?.facts ?? {};
  return {
    user,
    device,
    name: factsOf(JSON.parse(card)).name,
    // A device whose history was imported has never been heard.
    lastSeen: lastSeen || Math.max(tst ?? 0, lastScan ?? 0),
    lastScan: lastScan || undefined,
    battery: batt,
    batteryMillivolts: status.batteryMillivolts ?? undefined,
    backlog: status.backlog ?? undefined,
    lost: status.lost ?? undefined,
    reportSeconds: status.reportSeconds ?? undefined,
    location: position && { lat, lon, tst, acc, source: position.source },
  };
}

/** The device table, the messages that were set aside, and who is asking. */
export function deviceRoutes({ http, store, config }: Companion): void {
  http.get("/api/0/devices", async ({ caller }) => {
    const states = new Map((await deviceStates(store.db)).map((state) => [state.id, state]));
    const rows = await store.db
      .selectFrom("devices")
      .select(["id", "card"])
      .orderBy("user")
      .orderBy("device")
      .execute();
    return rows.flatMap(({ id, card }) => {
      const state = states.get(id);
      if (!state || isPing(state) || !caller.canSee(state)) return [];
      return { ...summaryOf(state, card ?? "{}"), canChange: caller.canChange(state.user) };
    });
  });

  http.get("/api/0/rejects", async ({ caller }) => {
    const rows = await store.db
      .selectFrom("rejects")
      .select(["received_at as receivedAt", "topic", "cause", "payload"])
      .$if(!caller.admin, (query) => query.where("user", "=", caller.name ?? ""))
      .orderBy("id", "desc")
      .limit(100)
      .execute();
    return rows.map(({ payload, ...row }) => ({
      ...row,
      payloadBase64: Buffer.from(payload).toString("base64"),
    }));
  });

  // What the page needs to know before it draws anything.
  http.get("/api/0/session", ({ caller }) => ({
    user: caller.name ?? null,
    admin: caller.admin,
    tiles: config.tiles.url,
    tilesCredit: config.tiles.credit,
  }));
}
