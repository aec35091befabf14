import { defineFeature } from "../../core/feature.ts";
import { cleanup } from "./cleanup.ts";
import { locateConfig } from "./config.ts";
import { MIGRATIONS } from "./tables.ts";

export { placeScans, retryStays } from "./chain.ts";
export { writeAllPositions } from "./history.ts";
export { isLearnable, isPlace, WORST_ACCURACY, type Observation, type Signal } from "./observation.ts";
export { lessonsIn } from "./own-answers.ts";
export { actAsProvider } from "./provider-routes.ts";
export { learn, SHARED } from "./radio-map.ts";
export { sameSpot } from "./stays.ts";

export const locate = defineFeature({
  name: "locate",
  config: locateConfig,
  migrations: MIGRATIONS,
  cleanup,
  start: async (companion, config) => (await import("./start.ts")).startLocating(companion, config),
});
