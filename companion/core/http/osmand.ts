import { InputError } from "../../../protocol/input-error.ts";
import { isObject, numberOf, type Fields, type Message } from "../base/message.ts";
import { parseTime } from "../base/time.ts";
import { normalMessage } from "../ingest/owntracks.ts";

const KMH_PER = { knot: 1.852, metrePerSecond: 3.6 };

const inMilliseconds = (time: unknown): boolean => Number(time) > 0xffff_ffff;

function timeOf(text: string): number {
  const time = /^\d+(\.\d+)?$/.test(text) ? Number(text) : parseTime(text);
  if (time === undefined) throw new InputError("timestamp must be Unix time or an ISO date");
  return Math.floor(inMilliseconds(time) ? time / 1000 : time);
}

/** The JSON of Traccar Client 9, under the names that a query has. */
function flattened(id: unknown, { timestamp, coords, battery }: Fields): Fields {
  const fix = isObject(coords) ? coords : {};
  const batt = Math.round(100 * (numberOf(isObject(battery) && battery.level) ?? NaN));
  return { ...fix, id, timestamp, lat: fix.latitude, lon: fix.longitude, bearing: fix.heading, batt };
}

/** The OwnTracks message for an OsmAnd or Traccar request, whose `id` is `<user>/<device>`. */
export function readOsmAnd(parameters: Fields, body: unknown): Message & { user: string; device: string } {
  const json = isObject(body) && isObject(body.location) && flattened(body.device_id, body.location);
  const values = json || parameters;
  const { id, lat, lon, timestamp } = values;
  const [user, device, ...more] = typeof id === "string" ? id.split("/") : [];
  if (!user || !device || more.length > 0) throw new InputError("id must be <user>/<device>");
  // A negative number stands for one that is not known.
  const number = (name: string, factor = 1, least = 0): number | undefined => {
    const value = numberOf(values[name]) ?? NaN;
    return value >= least ? Math.trunc(value * factor) : undefined;
  };
  // Traccar also reports without a position, and sends nothing else until that has been taken.
  const signOfLife = lat === undefined && lon === undefined && (timestamp ?? values.notificationToken);
  const message = normalMessage({
    _type: signOfLife || values.valid === "false" || values.valid === "0" ? "status" : "location",
    _proto: "osmand",
    lat,
    lon,
    tst: timestamp ? timeOf(String(timestamp)) : undefined,
    acc: number("accuracy"),
    alt: number("altitude", 1, -Infinity),
    cog: number("bearing"),
    batt: number("batt"),
    // Only the milliseconds tell the OsmAnd app's query from Traccar's.
    vel: number("speed", json || inMilliseconds(timestamp) ? KMH_PER.metrePerSecond : KMH_PER.knot),
  });
  return { user, device, ...message };
}
