import { defineFeature } from "../../core/feature.ts";
import { homeAssistantConfig } from "./config.ts";
import { MIGRATIONS } from "./tables.ts";

export const homeAssistant = defineFeature({
  name: "home-assistant",
  config: homeAssistantConfig,
  migrations: MIGRATIONS,
  start: async (companion, config) =>
    (await import("./start.ts")).startDiscovery(companion, config.homeAssistant),
});
