import type { z } from "zod";
import type { Companion } from "../../core/feature.ts";
import { newestFirst, retryStays } from "./chain.ts";
import type { locateConfig } from "./config.ts";
import { writeAllPositions } from "./history.ts";
import { applyPhoneReports } from "./phones.ts";
import { providerRoutes } from "./provider-routes.ts";
import { Provider } from "./provider.ts";
import { askAboutNextStay, queueLength } from "./queue.ts";
import { republish } from "./republish.ts";
import { stayRoutes } from "./stay-routes.ts";

function startQueue({ store, metrics, job }: Companion, provider: Provider): void {
  job("asking the provider", ["stays", "elsewhere"], (signal) => askAboutNextStay(store, provider, signal));
  metrics.gauge("provider_queue", "Stays that wait for the location provider.", () => queueLength(store.db));
  metrics.gauge("provider_requests_month", "Requests to the location provider this month.", async () => {
    return (await provider.usage()).requests;
  });
}

export async function startLocating(
  companion: Companion,
  { locate }: z.infer<typeof locateConfig>,
): Promise<void> {
  const { store, http } = companion;
  const provider = locate.provider && new Provider(companion, locate.provider);
  companion.followScans("locate", newestFirst());
  companion.followRecords("locate", applyPhoneReports);
  companion.job("locating stays again", ["stays", "elsewhere"], async (signal) => {
    const more = await retryStays(store);
    await writeAllPositions(store, signal);
    return more ? 0 : undefined;
  });
  if (provider) startQueue(companion, provider);
  republish(companion, locate.publishGoogle);
  stayRoutes(companion);
  await http.register(async (scope) => providerRoutes(companion, scope, provider));
}
