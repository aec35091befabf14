import { defineFeature } from "../feature.ts";

export const locate = defineFeature({ name: "locate", start() {} });
