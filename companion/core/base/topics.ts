import { normalName, type DeviceName } from "./names.ts";

export const SCAN_FILTERS = [
  "locator/+/+/log",
  "locator/+/+/last",
  "locator/+/+/all",
  "locator/last",
  "locator/all",
];

export interface DeviceTopic extends DeviceName {
  subtopic: string;
}

export function matches(filter: string, topic: string): boolean {
  const wanted = filter.split("/");
  const levels = topic.split("/");
  if (topic.startsWith("$") && !filter.startsWith("$")) return false;
  if (wanted.at(-1) !== "#" && wanted.length !== levels.length) return false;
  return wanted.every(
    (level, n) => level === "#" || (level === "+" ? n < levels.length : level === levels[n]),
  );
}

/** Reads `<prefix>/<user>/<device>[/<subtopic>]`, and ESP32_Locator's topics that name no device. */
export function parseTopic(topic: string, normal = normalName): DeviceTopic | undefined {
  const [prefix, user, device, ...rest] = topic.replace(/^\//, "").split("/");
  if (prefix === "locator" && device === undefined && (user === "last" || user === "all")) {
    return { user: "locator", device: "esp32", subtopic: user };
  }
  if (!user || !device) return undefined;
  const owner = normal(user);
  return { user: owner, device: normal(device, owner), subtopic: rest.join("/") };
}
