/** An OwnTracks message with whatever fields its sender chose. */
export type Fields = Record<string, unknown>;

/** An OwnTracks message whose numbers have been checked. */
export interface Message {
  _type: string;
  lat?: number;
  lon?: number;
  tst?: number;
  acc?: number;
  [field: string]: unknown;
}

/** Some trackers send their numbers as strings. */
export function numberOf(value: unknown): number | undefined {
  const number = typeof value === "string" && value.trim() !== "" ? Number(value) : value;
  return typeof number === "number" && Number.isFinite(number) ? number : undefined;
}

export function isObject(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** A receiver that has no fix reports 0, 0. */
export function isNoFix({ lat, lon }: Pick<Message, "lat" | "lon">): boolean {
  return lat === 0 && lon === 0;
}

const NUMBERS = [
  "lat",
  "lon",
  "acc",
  "alt",
  "vac",
  "vel",
  "cog",
  "tst",
  "created_at",
  "batt",
  "rad",
  "_geoprec",
] as const;
const TEXTS = ["_type", "tid", "BSSID", "desc", "rid", "name", "face"] as const;

/** What the companion itself reads of a message. A field is absent unless it was sent with a usable value. */
export type Facts = { [Name in (typeof NUMBERS)[number]]?: number } & {
  [Name in (typeof TEXTS)[number]]?: string;
};

/** A message is stored and served as it came, so whatever else uses its fields gets them from here. */
export function factsOf(message: unknown): Facts {
  const [sent, facts]: [Fields, Facts] = [isObject(message) ? message : {}, {}];
  for (const name of NUMBERS) if (name in sent) facts[name] = numberOf(sent[name]);
  for (const name of TEXTS) if (typeof sent[name] === "string") facts[name] = sent[name];
  if (isNoFix(facts)) facts.lat = facts.lon = undefined;
  return facts;
}
