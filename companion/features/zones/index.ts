import { defineFeature } from "../../core/feature.ts";
import { goesWithPoints } from "../../core/store/cleanups.ts";
import { zonesConfig } from "./config.ts";
import { createZones } from "./tables.ts";

export { Catalogue } from "./catalogue.ts";
export { topicPrefix } from "./config.ts";
export { digestOf } from "./geojson.ts";

export const zones = defineFeature({
  name: "zones",
  config: zonesConfig,
  migrations: [createZones],
  cleanup: goesWithPoints("zone_crossings"),
  start: async (companion, config) => (await import("./start.ts")).startZones(companion, config.zones),
});
