import { defineFeature } from "../feature.ts";

export const recorder = defineFeature({ name: "recorder", start() {} });
