import type { Feature } from "../core/feature.ts";
import { addresses } from "./addresses/index.ts";
import { homeAssistant } from "./home-assistant/index.ts";
import { hooks } from "./hooks/index.ts";
import { imports } from "./import/index.ts";
import { locate } from "./locate/index.ts";
import { recorder } from "./recorder/index.ts";
import { upkeep } from "./upkeep/index.ts";
import { zones } from "./zones/index.ts";

/** They start in this order and stop in reverse. */
export const FEATURES: Feature[] = [
  upkeep,
  addresses,
  recorder,
  hooks,
  locate,
  imports,
  zones,
  homeAssistant,
];
