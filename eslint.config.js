import js from "@eslint/js";
import globals from "globals";
import tseslint from "typescript-eslint";
import { floors } from "./scripts/floors.js";

/** Imports point down: each room's source names the rooms that it must not reach. */
const FORBIDDEN = {
  protocol: ["host-sim", "companion", "web-ui", "cli", "scripts"],
  "host-sim": ["companion", "web-ui", "cli", "scripts"],
  companion: ["host-sim", "web-ui", "cli", "scripts"],
  "web-ui": ["host-sim", "companion", "cli", "scripts"],
};

/** Each of the companion's features may import those before it. */
const FEATURES = ["upkeep", "addresses", "recorder", "locate", "import", "zones", "home-assistant", "hooks"];

export default tseslint.config(
  { ignores: ["dist", "build", ".cache", "managed_components", "**/generated"] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: { ...globals.node, ...globals.browser } } },
  {
    files: ["**/*.ts", "**/*.tsx"],
    ignores: ["**/test/**"],
    rules: { "@typescript-eslint/explicit-module-boundary-types": "error" },
  },
  Object.entries(FORBIDDEN).map(([room, others]) => ({
    files: [`${room}/**`],
    ignores: ["**/test/**"],
    rules: {
      "no-restricted-imports": ["error", { patterns: [{ regex: `^(\\.\\./)+(${others.join("|")})/` }] }],
    },
  })),
  {
    files: ["companion/**"],
    ignores: ["**/test/**"],
    plugins: { companion: { rules: { floors } } },
    rules: { "companion/floors": ["error", ...FEATURES] },
  },
);
