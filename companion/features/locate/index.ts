import { defineFeature, type Companion } from "../../core/feature.ts";
import { cleanup } from "./cleanup.ts";
import { locateConfig } from "./config.ts";
import { MIGRATIONS } from "./tables.ts";

export { placeScans, retryStays } from "./chain.ts";
export { writeAllPositions } from "./history.ts";
export { isLearnable, isPlace, WORST_ACCURACY, type Observation, type Signal } from "./observation.ts";
export { lessonsIn } from "./own-answers.ts";
export { actAsProvider } from "./provider-routes.ts";
export { learn } from "./learning.ts";
export { SHARED } from "./radio-map.ts";

/** Whether Google's positions may go out over MQTT. This feature may have been left out. */
export function publishesGoogle({ configOf }: Companion): boolean {
  return configOf(locate)?.locate.publishGoogle ?? false;
}

export const locate = defineFeature({
  name: "locate",
  config: locateConfig,
  migrations: MIGRATIONS,
  cleanup,
  start: async (companion, config) => (await import("./start.ts")).startLocating(companion, config),
});
