/** Puts each device's newest computed position on `owntracks/<user>/<device>`. */
import type { Companion } from "../feature.ts";
import type { DeviceName } from "../names.ts";
import type { Message, StoredRecord } from "../store/records.ts";
import { chunks } from "../store/store.ts";

export class Republisher {
  readonly #companion: Companion;
  readonly #publishGoogle: boolean;

  constructor(companion: Companion, publishGoogle: boolean) {
    this.#companion = companion;
    this.#publishGoogle = publishGoogle;
  }

  /** Those of the records that are their device's newest, so that a backlog never overwrites the present. */
  async ifNewest(records: StoredRecord[]): Promise<void> {
    const computed = records.filter(({ scanId }) => scanId !== null).map(({ id }) => id);
    for (const ids of chunks(computed)) await this.#publish(this.#newest().where("record_id", "in", ids));
  }

  device({ user, device }: DeviceName): Promise<void> {
    return this.#publish(this.#newest().where("user", "=", user).where("device", "=", device));
  }

  all(): Promise<void> {
    return this.#publish(this.#newest());
  }

  #newest() {
    return this.#companion.store.db
      .selectFrom("latest")
      .innerJoin("records", "records.id", "record_id")
      .innerJoin("devices", "devices.id", "latest.device_id")
      .select(["user", "device", "latest.payload", "latest.source"])
      .where("scan_id", "is not", null);
  }

  async #publish(query: {
    execute(): Promise<(DeviceName & { payload: string; source: string })[]>;
  }): Promise<void> {
    for (const { user, device, payload, source } of await query.execute()) {
      const google = source === "google";
      if (google && !this.#publishGoogle) continue;
      // A broker would keep a retained message beyond Google's 30 days.
      await this.#companion.publishOwnTracks({ user, device }, JSON.parse(payload) as Message, {
        retain: !google,
      });
    }
  }
}
