import type { z } from "zod";
import { shielded } from "../../core/base/log.ts";
import { pause } from "../../core/base/pause.ts";
import type { Companion } from "../../core/feature.ts";
import { giveWay, inShortWrites } from "../../core/store/short-writes.ts";
import { placeScans, retryStays } from "./chain.ts";
import type { locateConfig } from "./config.ts";
import { writeAllPositions } from "./history.ts";
import { applyPhoneReport, phoneFixOf } from "./phones.ts";
import { providerRoutes } from "./provider-routes.ts";
import { Provider } from "./provider.ts";
import { askAboutNextStay, queueLength } from "./queue.ts";
import { Republisher } from "./republish.ts";
import { stayRoutes } from "./stay-routes.ts";

/** Work is found in the store, where an import or another instance may have left it. */
const POLL_MS = 250;

/** Repeats `step` on the leading instance: at once while it reports more to do, and otherwise after a pause. */
function keepDoing(companion: Companion, step: (signal: AbortSignal) => Promise<boolean>): void {
  companion.lead(async (signal) => {
    while (!signal.aborted) await ((await step(signal)) ? giveWay() : pause(POLL_MS, signal));
  });
}

function startQueue(companion: Companion, provider: Provider): void {
  const { store, metrics } = companion;
  keepDoing(companion, (signal) => askAboutNextStay(store, provider, signal));
  metrics.gauge("provider_queue", "Stays that wait for the location provider.", () => queueLength(store.db));
  metrics.gauge("provider_requests_month", "Requests to the location provider this month.", async () => {
    return (await provider.usage()).requests;
  });
}

function followHistory(companion: Companion, publishGoogle: boolean): void {
  const { store, broker, log } = companion;
  const republisher = new Republisher(companion, publishGoogle);
  companion.followRecords("locate", async (records) => {
    const phoneReports = records.filter(({ message }) => phoneFixOf(message));
    await inShortWrites(store, phoneReports, applyPhoneReport);
    const computed = records.filter(({ scanId }) => scanId !== null).map(({ id }) => id);
    await republisher.offer(computed);
  });
  keepDoing(companion, () => republisher.offerHeld().then(() => false));
  broker.onConnect(() => void shielded(log, "republishing positions", () => republisher.offer()));
}

export async function startLocating(
  companion: Companion,
  { locate }: z.infer<typeof locateConfig>,
): Promise<void> {
  const { store, http } = companion;
  const provider = locate.provider && new Provider(companion, locate.provider);
  companion.followScans("locate", (scans) => placeScans(store, scans));
  keepDoing(companion, async (signal) => {
    const more = await retryStays(store);
    await writeAllPositions(store, signal);
    return more;
  });
  if (provider) startQueue(companion, provider);
  followHistory(companion, locate.publishGoogle);
  stayRoutes(companion);
  await http.register(async (scope) => providerRoutes(companion, scope, provider));
}
