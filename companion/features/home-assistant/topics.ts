/** Names of topics and entities. Automations depend on them, so they must not change. */
import { deviceKey, type DeviceName } from "../../core/base/names.ts";
import { digestOf } from "../zones/index.ts";
import type { HomeAssistantConfig } from "./config.ts";

const NODE_PREFIX = "wifi-locator_";

/** Normal names have no underscore, so no two devices get the same id. */
export function nodeId({ user, device }: DeviceName): string {
  return `${NODE_PREFIX}${user}_${device}`;
}

/** Ids may hold only ASCII; the digest keeps apart the names that this makes alike. */
export function zoneId(zone: string): string {
  return `zone_${zone.slice(0, 30).replace(/[^A-Za-z0-9]+/g, "-")}_${digestOf(zone).slice(0, 8)}`;
}

export function availabilityTopic({ prefix }: HomeAssistantConfig): string {
  return `${prefix}/status`;
}

export function birthTopic({ discoveryPrefix }: HomeAssistantConfig): string {
  return `${discoveryPrefix}/status`;
}

export function stateTopic({ prefix }: HomeAssistantConfig, name: DeviceName, id: string): string {
  return `${prefix}/${deviceKey(name)}/${id}`;
}

export function triggerTopic(config: HomeAssistantConfig, name: DeviceName, id: string): string {
  return `${stateTopic(config, name, id)}/trigger`;
}

export function ownerOfTopic(
  { prefix, discoveryPrefix }: HomeAssistantConfig,
  topic: string,
): string | undefined {
  const levelsAfter = (start: string): string[] =>
    topic.startsWith(`${start}/`) ? topic.slice(start.length + 1).split("/") : [];
  const [user, device] = levelsAfter(prefix);
  if (device !== undefined) return user;
  const [, node] = levelsAfter(discoveryPrefix);
  return node?.startsWith(NODE_PREFIX) ? node.split("_")[1] : undefined;
}
