import type { Message } from "../base/message.ts";
import type { Companion } from "../feature.ts";
import type { Db } from "../store/store.ts";

/** Fields that a device has not reported are absent. */
interface DeviceSummary {
  user: string;
  device: string;
  name?: string;
  lastSeen: number;
  /** When its newest scan was taken, which for a backlog is long before it arrived. */
  lastScan?: number;
  /** Percent, from a phone. */
  battery?: number;
  batteryMillivolts?: number;
  backlog?: number;
  lost?: number;
  reportSeconds?: number;
  location?: { lat?: number; lon?: number; tst?: number; acc?: number; source: string };
}

async function summarize(db: Db): Promise<DeviceSummary[]> {
  const rows = await db
    .selectFrom("devices")
    .leftJoin("latest", "latest.device_id", "devices.id")
    .select(["user", "device", "card", "last_seen", "battery_mv", "backlog", "lost", "report_seconds"])
    .select(["payload", "source"])
    .select((eb) =>
      eb
        .selectFrom("scans")
        .select((scans) => scans.fn.max("sort_time").as("time"))
        .whereRef("scans.device_id", "=", "devices.id")
        .as("last_scan"),
    )
    .where((eb) => eb("user", "!=", "ping").or("device", "!=", "ping"))
    .orderBy("user")
    .orderBy("device")
    .execute();
  return rows.map((row) => {
    const { name } = JSON.parse(row.card ?? "{}") as Message;
    const { lat, lon, tst, acc, batt } = JSON.parse(row.payload ?? "{}") as Message;
    return {
      user: row.user,
      device: row.device,
      name: typeof name === "string" ? name : undefined,
      // A device whose history was imported has never been heard.
      lastSeen: row.last_seen || Math.max(tst ?? 0, row.last_scan ?? 0),
      lastScan: row.last_scan || undefined,
      battery: batt !== null && Number.isFinite(Number(batt)) ? Number(batt) : undefined,
      batteryMillivolts: row.battery_mv ?? undefined,
      backlog: row.backlog ?? undefined,
      lost: row.lost ?? undefined,
      reportSeconds: row.report_seconds ?? undefined,
      location: row.source === null ? undefined : { lat, lon, tst, acc, source: row.source },
    };
  });
}

/** The device table, and the messages that were set aside. */
export function deviceRoutes({ http, store }: Companion): void {
  http.get("/api/0/devices", async ({ caller }) =>
    (await summarize(store.db))
      .filter((device) => caller.canSee(device))
      .map((device) => ({ ...device, canChange: caller.canChange(device.user) })),
  );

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
}
