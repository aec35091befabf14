import { InputError } from "../../../protocol/input-error.ts";
import type { Message } from "../base/message.ts";
import { parseTime } from "../base/time.ts";
import { normalMessage } from "../ingest/owntracks.ts";

const KMH_PER_KNOT = 1.852;

function timeOf(text: string): number {
  const time = /^\d+(\.\d+)?$/.test(text) ? Number(text) : parseTime(text);
  if (time === undefined) throw new InputError("timestamp must be Unix time or an ISO date");
  // Some apps count milliseconds.
  return Math.floor(time > 0xffff_ffff ? time / 1000 : time);
}

/** The OwnTracks location for an OsmAnd or Traccar request, whose `id` is `<user>/<device>`. */
export function readOsmAnd(
  values: Record<string, string | undefined>,
): Message & { user: string; device: string } {
  const [user, device, ...more] = values.id?.split("/") ?? [];
  if (!user || !device || more.length > 0) throw new InputError("id must be <user>/<device>");
  const number = (name: string, factor = 1): number | undefined =>
    values[name] && Number.isFinite(Number(values[name]))
      ? Math.trunc(Number(values[name]) * factor)
      : undefined;
  const message = normalMessage({
    _type: "location",
    _proto: "osmand",
    lat: values.lat,
    lon: values.lon,
    tst: values.timestamp ? timeOf(values.timestamp) : undefined,
    acc: number("accuracy"),
    alt: number("altitude"),
    cog: number("bearing"),
    batt: number("batt"),
    vel: number("speed", KMH_PER_KNOT),
  });
  return { user, device, ...message };
}
