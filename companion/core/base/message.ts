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

/** What the companion itself reads of a message. A field is absent unless it was sent with a usable value. */
export type Facts = ReturnType<typeof factsOf>;

const textOf = (value: unknown): string | undefined => (typeof value === "string" ? value : undefined);

/** A message is stored and served as it came, so whatever else uses its fields gets them from here. */
// eslint-disable-next-line @typescript-eslint/explicit-module-boundary-types -- this is the definition of Facts
export function factsOf(message: unknown) {
  const sent = isObject(message) ? message : {};
  return {
    _type: textOf(sent._type),
    lat: numberOf(sent.lat),
    lon: numberOf(sent.lon),
    acc: numberOf(sent.acc),
    tst: numberOf(sent.tst),
    created_at: numberOf(sent.created_at),
    vel: numberOf(sent.vel),
    batt: numberOf(sent.batt),
    rad: numberOf(sent.rad),
    _geoprec: numberOf(sent._geoprec),
    tid: textOf(sent.tid),
    BSSID: textOf(sent.BSSID),
    desc: textOf(sent.desc),
    rid: textOf(sent.rid),
    name: textOf(sent.name),
  };
}
