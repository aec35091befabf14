import { defineFeature } from "../feature.ts";

export const homeAssistant = defineFeature({ name: "home-assistant", start() {} });
