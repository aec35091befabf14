import { InputError } from "../../../protocol/input-error.ts";
import { HttpError } from "../../core/base/http-error.ts";
import { shielded } from "../../core/base/log.ts";
import { deviceKey, type DeviceName } from "../../core/base/names.ts";
import { DAY_SECONDS } from "../../core/base/time.ts";
import { parseTopic } from "../../core/base/topics.ts";
import { defineFeature, type Companion } from "../../core/feature.ts";
import { parameters, requestedDevice, requireChange } from "../../core/http/requests.ts";
import { findDevice } from "../../core/store/devices.ts";
import { deleteBefore, deleteDevice, deleteRecords } from "../../core/store/removal.ts";
import { startClock } from "../../core/timeline/server-clock.ts";

const HOUR_MS = 3_600_000;

function deletionRoutes({ http, store }: Companion): void {
  http.delete("/api/0/devices", async (request) => {
    const name = requestedDevice(request);
    requireChange(request, name.user);
    if (!(await deleteDevice(store, name))) throw new HttpError(404, `there is no device ${deviceKey(name)}`);
    return { deleted: 1 };
  });

  http.delete("/api/0/points", async (request) => {
    const name = requestedDevice(request);
    requireChange(request, name.user);
    const { tst = "" } = parameters(request);
    if (!/^\d{1,10}$/.test(tst)) throw new InputError("tst must be the point's time in Unix seconds");
    const deleted = await store.write(async (tx) => {
      const device = await findDevice(tx.db, name);
      if (!device) return 0;
      const ofDevice = tx.db.selectFrom("records").select("id").where("device_id", "=", device.id);
      const rows = await ofDevice.where("tst", "=", Number(tst)).execute();
      const ids = rows.map(({ id }) => id);
      return deleteRecords(tx, device, ids);
    });
    if (deleted === 0) throw new HttpError(404, `${deviceKey(name)} has no point at ${tst}`);
    return { deleted };
  });
}

type Choice = (topic: string, subtopic: string) => boolean;

/** Which of a device's topics hold what. */
const HOLDS = {
  position: (_, subtopic) => subtopic === "",
  scans: (topic) => topic.startsWith("locator/"),
} satisfies Record<string, Choice>;

/** Or the broker would go on showing what was deleted, and could hand it back. */
function clearRetainedAfterDeletion({ broker, events }: Companion): void {
  async function clear(name: DeviceName, wanted: Choice): Promise<void> {
    const key = deviceKey(name);
    const usual = [`owntracks/${key}`, `owntracks/${key}/info`, `locator/${key}/last`, `locator/${key}/all`];
    for (const topic of new Set([...usual, "locator/last", "locator/all", ...broker.retainedTopics()])) {
      const parsed = /^(owntracks|locator)\//.test(topic) ? parseTopic(topic) : undefined;
      if (parsed && deviceKey(parsed) === key && wanted(topic, parsed.subtopic))
        await broker.publish(topic, "", { retain: true });
    }
  }
  events.on("deviceDeleted", (name, { local }) => local && clear(name, () => true));
  events.on("recordsDeleted", (event, { local }) => local && event.latest && clear(event, HOLDS.position));
  events.on("expired", (event, { local }) => local && clear(event, HOLDS[event.gone]));
}

async function expire({ config, store, log, clock }: Companion, signal: AbortSignal): Promise<number> {
  const now = clock.now();
  const before = config.retentionDays && Math.floor(now - config.retentionDays * DAY_SECONDS);
  if (before !== undefined && clock.doubted) {
    log.warn(
      `the clock has jumped, or the companion was stopped, since ${new Date(now * 1000).toISOString()}; ` +
        "retention goes on from then until a device's clock agrees with this one",
    );
  }
  if (before !== undefined) await deleteBefore(store, before, signal);
  for (const cleanup of store.cleanups) {
    await shielded(log, "deleting expired data", () => cleanup.expire?.(store, before));
  }
  await store.write((tx) => clock.save(tx));
  return HOUR_MS;
}

/** Deleting points and devices, and retention. */
export const upkeep = defineFeature({
  name: "upkeep",
  migrations: [startClock],
  start(companion) {
    deletionRoutes(companion);
    clearRetainedAfterDeletion(companion);
    companion.clock.onConfirmed = companion.job("retention", [], (signal) => expire(companion, signal));
  },
});
