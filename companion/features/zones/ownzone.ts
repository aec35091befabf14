/** OwnZone's topics, which speak of a user and not of a device. */
import { normalName } from "../../core/base/names.ts";
import { DAY_SECONDS, nowSeconds } from "../../core/base/time.ts";
import type { Household, Member } from "./catalogue.ts";
import type { ZonesConfig } from "./config.ts";

/** Percent-encodes what would end a topic's level, be a wildcard, or make a broker hang up. */
function topicLevel(text: string): string {
  return text.replace(/[%/+#\p{Cc}\p{Noncharacter_Code_Point}]/gu, encodeURIComponent);
}

export function ownerOfTopic(prefix: string, topic: string): string | undefined {
  return topic.startsWith(`${prefix}/`) ? topic.slice(prefix.length + 1).split("/")[0] : undefined;
}

/**
 * The devices that speak for a user, first to last: the configured one alone, or else phones before trackers,
 * and of those the one that last crossed a boundary. So a parked bike never contradicts its owner.
 */
function speakers({ user, members }: Household, { follow }: ZonesConfig): Member[] {
  const followed = Object.entries(follow).find(([name]) => normalName(name) === user)?.[1];
  if (followed !== undefined) return members.filter(({ device }) => device === normalName(followed, user));
  const carried = ({ state }: Member): number => Number((state.carriedAt ?? 0) > nowSeconds() - DAY_SECONDS);
  return members.toSorted((a, b) => carried(b) - carried(a) || (b.state.turn ?? 0) - (a.state.turn ?? 0));
}

/** The payload that each of the user's topics should have now. */
export function ownZoneTopics(household: Household, config: ZonesConfig): Map<string, string> {
  const { user, spelling } = household;
  const base = `${config.prefix}/${topicLevel(spelling) === spelling ? spelling : user}`;
  const payloads = new Map<string, string>();
  const ranked = speakers(household, config).map(({ state }) => state);
  for (const { name, told } of ranked.flatMap(({ presences }) => presences)) {
    const topic = `${base}/status/${topicLevel(name)}`;
    if (told !== undefined && !payloads.has(topic)) payloads.set(topic, told ? "in" : "out");
  }
  const first = ranked.find(({ presences }) => presences.some(({ told }) => told !== undefined));
  return first ? payloads.set(`${base}/current`, first.current ?? "") : payloads;
}
