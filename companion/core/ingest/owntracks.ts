import { InputError } from "../../../protocol/input-error.ts";
import type { Message } from "../base/message.ts";

/** The fields that some senders give as text, in the order in which the Recorder rewrites them. */
const NUMBERS = [
  ["tst", 0, 0xffff_ffff],
  ["lat", -90, 90],
  ["lon", -180, 180],
  ["acc", -Number.MAX_SAFE_INTEGER, Number.MAX_SAFE_INTEGER],
] as const;
const PLACED_KINDS = new Set(["location", "transition", "waypoint"]);

function normalNumbers(fields: Record<string, unknown>): Record<string, unknown> {
  let message = fields;
  for (const [name, min, max] of NUMBERS) {
    const given = fields[name];
    if (given === undefined) continue;
    const value = typeof given === "string" && given.trim() !== "" ? Number(given) : given;
    const valid = typeof value === "number" && value >= min && value <= max;
    if (valid && value === given) continue;
    // A position is worth keeping without its accuracy.
    if (!valid && given !== null && name !== "acc") {
      const shown = JSON.stringify(given).slice(0, 40);
      throw new InputError(`${name} must be a number from ${min} to ${max}, but is ${shown}`);
    }
    message = { ...message };
    delete message[name];
    if (valid) message[name] = value;
  }
  return message;
}

/** Checks a parsed OwnTracks payload, and turns numbers that came as text into numbers. */
export function normalMessage(value: unknown): Message {
  const kind = (value as { _type?: unknown } | null)?._type;
  if (typeof kind !== "string" || !/^[\w-]{1,40}$/.test(kind)) {
    throw new InputError("an OwnTracks message must be a JSON object with a _type");
  }
  if (!PLACED_KINDS.has(kind)) return value as Message;
  const message = normalNumbers(value as Message) as Message;
  if (kind === "location" && (message.lat === undefined || message.lon === undefined)) {
    throw new InputError("a location needs lat and lon");
  }
  return message;
}

/** The location in a Greenwich tracker's line of CSV, whose time is hexadecimal. */
export function greenwichLocation(text: string): Message | undefined {
  if (!/^[a-z\d]+,[\da-f]+,[a-z\d](,-?\d+){2}(,\d+){5}\s*$/i.test(text)) return undefined;
  const [tid, time, t, ...numbers] = text.split(",");
  const [lat, lon, cog, vel, alt, dist, trip] = numbers.map(Number);
  const place = { lat: lat! / 1e6, lon: lon! / 1e6, cog: cog! * 10, vel, alt: alt! * 10 };
  return {
    _type: "location",
    t,
    tid,
    tst: parseInt(time!, 16),
    ...place,
    dist,
    trip: trip! * 1000,
    csv: true,
  };
}
