import { addresses } from "./addresses/feature.ts";
import { care } from "./care/feature.ts";
import type { Feature } from "./feature.ts";
import { homeAssistant } from "./home-assistant/feature.ts";
import { hooks } from "./hooks/feature.ts";
import { locate } from "./locate/feature.ts";
import { recorder } from "./recorder/feature.ts";
import { zones } from "./zones/feature.ts";

/** They start in this order and stop in reverse. */
export const FEATURES: Feature[] = [care, addresses, recorder, hooks, locate, zones, homeAssistant];
