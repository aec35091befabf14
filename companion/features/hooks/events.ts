import type { Fields } from "../../core/base/message.ts";
import type { DeviceName } from "../../core/base/names.ts";
import { oneAtATime } from "../../core/base/pause.ts";
import type { Companion } from "../../core/feature.ts";
import { addAddresses, attributed, cardOf, placesIn, recorder } from "../recorder/index.ts";

/** What modules and webhooks get. Users' code depends on this shape, so it only ever gains fields. */
export interface HookEvent extends DeviceName {
  /** An OwnTracks `_type`, or "scans", "pointsDeleted" or "deviceDeleted". */
  type: string;
  topic?: string;
  message?: Fields;
}

/** Passes on each event that this instance committed, in order, so that a cluster's hooks get it once. */
export function watchEvents(companion: Companion, take: (event: HookEvent) => void): void {
  const { events, store } = companion;
  const places = placesIn(store.db, companion.configOf(recorder).recorder.geohashPrecision);
  const inOrder = oneAtATime();
  const forward =
    <Payload>(convert: (payload: Payload) => HookEvent[] | Promise<HookEvent[]>) =>
    (payload: Payload, { local }: { local: boolean }) =>
      local && inOrder(async () => (await convert(payload)).forEach(take));
  const notice = (type: string) => forward(({ user, device }: DeviceName) => [{ type, user, device }]);

  events.on(
    "records",
    forward(async (records) => {
      const hooked = records.map((record) => {
        const { user, device, topic, message } = record;
        const described = attributed(record, { ...message }, places);
        return { type: message._type, user, device, topic, message: described };
      });
      await addAddresses(
        hooked.map(({ message }) => message),
        places,
      );
      return hooked;
    }),
  );
  events.on(
    "device",
    forward(async ({ user, device, changed }) => {
      const message = changed === "card" ? await cardOf(store.db, { user, device }) : undefined;
      return [{ type: changed, user, device, message }];
    }),
  );
  events.on("scans", notice("scans"));
  events.on("recordsDeleted", notice("pointsDeleted"));
  events.on("deviceDeleted", notice("deviceDeleted"));
}
