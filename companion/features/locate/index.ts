import { defineFeature } from "../../core/feature.ts";
import { cleanup } from "./cleanup.ts";
import { locateConfig } from "./config.ts";
import { MIGRATIONS } from "./tables.ts";

export const locate = defineFeature({
  name: "locate",
  config: locateConfig,
  migrations: MIGRATIONS,
  cleanup,
  start: async (companion, config) => (await import("./start.ts")).startLocating(companion, config),
});
