import { defineFeature } from "../feature.ts";

export const zones = defineFeature({ name: "zones", start() {} });
