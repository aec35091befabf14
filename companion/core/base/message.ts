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
