import { defineFeature } from "../feature.ts";

export const hooks = defineFeature({ name: "hooks", start() {} });
