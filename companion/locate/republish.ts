import type { Companion } from "../feature.ts";
import type { Message } from "../store/records.ts";

/**
 * Puts computed positions on `owntracks/<user>/<device>`: those with these record ids, or all. Only a device's
 * newest position goes out, so that a backlog never overwrites the present.
 */
export async function republish(companion: Companion, publishGoogle: boolean, ids?: number[]): Promise<void> {
  const newest = await companion.store.db
    .selectFrom("latest")
    .innerJoin("records", "records.id", "record_id")
    .innerJoin("devices", "devices.id", "latest.device_id")
    .select(["user", "device", "latest.payload", "latest.source"])
    .where("scan_id", "is not", null)
    .$if(ids !== undefined, (query) => query.where("record_id", "in", ids!))
    .execute();
  for (const { user, device, payload, source } of newest) {
    const google = source === "google";
    if (google && !publishGoogle) continue;
    // A broker would keep a retained message beyond Google's 30 days.
    await companion.publishOwnTracks({ user, device }, JSON.parse(payload) as Message, { retain: !google });
  }
}
