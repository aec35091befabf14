import { defineFeature } from "../../core/feature.ts";
import { zonesConfig } from "./config.ts";
import { cleanup, MIGRATIONS } from "./tables.ts";

export { Catalogue } from "./catalogue.ts";
export { topicPrefix } from "./config.ts";
export { digestOf } from "./geojson.ts";

export const zones = defineFeature({
  name: "zones",
  config: zonesConfig,
  migrations: MIGRATIONS,
  cleanup,
  start: async (companion, config) => (await import("./start.ts")).startZones(companion, config.zones),
});
