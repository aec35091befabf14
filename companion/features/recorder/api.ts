import type { FastifyRequest } from "fastify";
import { numberOf } from "../../core/base/message.ts";
import type { DeviceName } from "../../core/base/names.ts";
import type { Companion } from "../../core/feature.ts";
import { parseForm, requireAdmin, requireChange, requireSee } from "../../core/http/requests.ts";
import { readMeta } from "../../core/store/meta.ts";
import { cellOf } from "../addresses/index.ts";
import type { RecorderConfig } from "./config.ts";
import { placesIn } from "./describe.ts";
import { kill, list } from "./files.ts";
import { pick } from "./formats/values.ts";
import { storedHistory } from "../../core/store/history.ts";
import {
  JSON_TYPE,
  PlainRefusal,
  route,
  scopeOf,
  sendPieces,
  wholeNumber,
  type Handler,
  type Parameters,
} from "./http.ts";
import { lastPositions } from "./last.ts";
import { FORMATS, parseFields, writeLocations, type Format, type Style } from "./locations.ts";
import { NO_PHOTO, photoOf } from "./photos.ts";
import { parseRange, parseSelection } from "./range.ts";
import { daysWithPoints } from "./track/days.ts";
import { DEFAULT_TRACK_POINTS, MAX_TRACK_POINTS, summariseTrack } from "./track/track.ts";
import { API_VERSION, buildName } from "./version.ts";

const STYLE: Style = { list: "data", trailer: { status: 200, version: API_VERSION }, xmlLineEnd: "\n" };
const MAX_OFFSET_MINUTES = 18 * 60;

const FILES: Record<Format, { type: string; extension: string }> = {
  json: { type: JSON_TYPE, extension: "json" },
  geojson: { type: JSON_TYPE, extension: "geojson" },
  geojsonpoi: { type: JSON_TYPE, extension: "geojson" },
  linestring: { type: JSON_TYPE, extension: "geojson" },
  csv: { type: "text/csv; charset=utf-8", extension: "csv" },
  xml: { type: "application/xml; charset=utf-8", extension: "xml" },
  gpx: { type: "application/gpx+xml; charset=utf-8", extension: "gpx" },
};

function named({ user, device }: Parameters): DeviceName {
  if (!user || !device) throw new PlainRefusal(416, "user and device are required\n");
  return { user, device };
}

function visible(given: Parameters, request: FastifyRequest): DeviceName {
  const name = named(given);
  requireSee(request, name);
  return name;
}

function verbs({ store, config }: Companion, { recorder }: RecorderConfig): Record<string, Handler> {
  const { db } = store;
  const places = placesIn(db, recorder.geohashPrecision);
  const version = { version: API_VERSION, git: buildName() };
  return {
    version: () => version,

    async monitor(_, { caller }) {
      const line = await readMeta(db, "monitor");
      if (!line) return "not available\n";
      // The topic names a device, which may be a stranger's.
      return `${caller.admin ? line : line.split(" ")[0]}\n`;
    },

    list: (given, request) => list(db, scopeOf(given, request), parseRange(given, Infinity).to),

    async last(given, request) {
      const positions = await lastPositions(db, scopeOf(given, request), places, recorder.extra);
      const fields = parseFields(given.fields);
      return fields ? positions.map((position) => pick(position, fields)) : positions;
    },

    async locations(given, request, reply) {
      const format = FORMATS.find((name) => name === (given.format || "json"));
      if (!format) throw new PlainRefusal(400, "unrecognized format\n");
      const name = visible(given, request);
      const history = await storedHistory(db, name, parseSelection(given));
      const { type, extension } = FILES[format];
      if (given.download) {
        reply.header(
          "Content-Disposition",
          `attachment; filename="${name.user}-${name.device}.${extension}"`,
        );
      }
      const output = { format, fields: parseFields(given.fields), style: STYLE };
      return sendPieces(reply, type, writeLocations(history, places, output), store.log);
    },

    async track(given, request) {
      const name = visible(given, request);
      const points = wholeNumber(given, "points", 2, MAX_TRACK_POINTS) ?? DEFAULT_TRACK_POINTS;
      return summariseTrack(await storedHistory(db, name, parseRange(given)), places, points);
    },

    async days(given, request) {
      const name = visible(given, request);
      const offset = wholeNumber(given, "offset", -MAX_OFFSET_MINUTES, MAX_OFFSET_MINUTES) ?? 0;
      return { days: await daysWithPoints(db, name, parseRange(given, Infinity), offset) };
    },

    async q(given, request) {
      // An entry shows that someone has been there, and when.
      requireAdmin(request);
      const [lat, lon] = [numberOf(given.lat), numberOf(given.lon)];
      if (lat === undefined || lon === undefined) return {};
      const cell = cellOf(lat, lon, places.precision);
      return (await places.addresses([cell])).get(cell) ?? {};
    },

    async photo({ user }, { caller }, reply) {
      if (!user) throw new PlainRefusal(416, "missing username\n");
      const devices = await db
        .selectFrom("devices")
        .select(["user", "device"])
        .where("user", "=", user)
        .execute();
      const allowed = caller.canChange(user) || devices.some((name) => caller.canSee(name));
      return reply.type("image/png").send(allowed ? await photoOf(db, config.data, user) : NO_PHOTO);
    },

    kill(given, request, reply) {
      const name = named(given);
      requireChange(request, name.user);
      // A link or an image on any page can make a browser send a GET.
      if (request.method !== "POST") return reply.code(405).header("Allow", "POST").send("kill needs POST\n");
      return kill(store, name);
    },
  };
}

/** The Recorder's `/api/0` verbs, by GET or POST and with or without a closing slash. */
export function serveApi(companion: Companion, config: RecorderConfig): void {
  // The Recorder reads a form under any content type, or none.
  companion.http.removeContentTypeParser("text/plain");
  companion.http.addContentTypeParser("*", { parseAs: "string" }, async (_: unknown, text: string) =>
    parseForm(text),
  );
  for (const [verb, handler] of Object.entries(verbs(companion, config))) {
    for (const url of [`/api/0/${verb}`, `/api/0/${verb}/`]) {
      companion.http.route({ method: ["GET", "POST"], url, handler: route(handler) });
    }
  }
}
