import { readFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { escapeUTF8 } from "entities/escape";
import type { FastifyReply, FastifyRequest } from "fastify";
import { InputError } from "../../../../protocol/input-error.ts";
import { packagePath } from "../../../../protocol/paths.ts";
import { decodeText } from "../../../../protocol/text.ts";
import { isObject, type Fields } from "../../../core/base/message.ts";
import { deviceName } from "../../../core/base/names.ts";
import type { Companion } from "../../../core/feature.ts";
import type { RecorderConfig } from "../config.ts";
import { fill, placesIn } from "../describe.ts";
import { lineString } from "../formats/geojson.ts";
import { pick } from "../formats/values.ts";
import { storedHistory, type History } from "../../../core/store/history.ts";
import { JSON_TYPE, PlainRefusal, route, sendPieces } from "../http.ts";
import { cardOf } from "../last.ts";
import { locationObjects } from "../locations.ts";
import { DEFAULT_TRACK_POINTS, summariseTrack } from "../track/track.ts";
import { challenge, checkPassword } from "./password.ts";
import { findView, readViewFile, windowOf, type View } from "./view.ts";

/** The Recorder's own pages need its scripts, so ours stands in for them. */
const STOCK_PAGES = new Set(["vmap.html", "leafletmap.html"]);

async function pageOf(view: View, name: string, folder: string): Promise<string> {
  const page =
    view.page && !STOCK_PAGES.has(view.page)
      ? await readViewFile(folder, view.page)
      : await readFile(packagePath("dist/web/companion/view.html"));
  if (!page) throw new PlainRefusal(404, "Cannot open view page");
  const tokens: Record<string, string> = {
    LASTPOS: `${encodeURIComponent(name)}?lastpos=1`,
    GEO: `${encodeURIComponent(name)}?geodata=1`,
    LABEL: view.label ?? "",
  };
  return decodeText(page).replace(/@@@(LASTPOS|GEO|LABEL)@@@/g, (_, token: string) =>
    escapeUTF8(tokens[token] ?? ""),
  );
}

/** What the view passes on to its page: all but its secrets, with the fields of objects lifted out. */
function publicFields(view: View): Fields {
  const shown = Object.entries(view).filter(([key]) => key !== "auth" && key !== "password");
  return Object.fromEntries(
    shown.flatMap(([key, value]) => (isObject(value) ? Object.entries(value) : [[key, value]])),
  );
}

/** A line cannot mark which of its points are Google's, so it has none of them. */
async function* drawable(history: History) {
  for await (const page of history.pointsByTime()) yield page.filter(({ source }) => source !== "google");
}

/** `/view/<name>`: one device within a window of time, for people without an account. */
export function serveViews(
  { http, store, config, access, log }: Companion,
  { recorder, views }: RecorderConfig,
): void {
  const { db } = store;
  const places = placesIn(db, recorder.geohashPrecision);
  const folder = recorder.viewsDir ? resolve(config.folder, recorder.viewsDir) : join(config.data, "views");

  async function open(name: string, request: FastifyRequest, reply: FastifyReply): Promise<View> {
    const view = await findView(db, views, folder, name).catch((error: unknown) => {
      if (!(error instanceof InputError)) throw error;
      // The cause may quote the file, password and all.
      log.error(error.message);
      throw new PlainRefusal(500, "This view is broken; the companion's log says why");
    });
    if (!view) throw new PlainRefusal(404, "View not found");
    if (!view.auth && !view.password) return view;
    access.logins.check(request.ip, `view/${name}`);
    const verdict = checkPassword(view, request.method, request.url, request.headers.authorization);
    if (verdict === "right") return view;
    if (verdict === "wrong") access.logins.failed(request.ip, `view/${name}`);
    reply.header("WWW-Authenticate", challenge(verdict === "stale"));
    throw new PlainRefusal(401, "This view needs a password");
  }

  async function lastPosition(view: View): Promise<Fields[]> {
    const device = deviceName(view.user, view.device);
    const card = pick((await cardOf(db, device)) ?? {}, ["face", "name"]);
    const newest = await storedHistory(db, device, { ...windowOf(view), limit: 1 });
    for await (const page of locationObjects(newest, places)) {
      return page.map((location) => ({ ...fill(location, card), ...publicFields(view) }));
    }
    return [];
  }

  const handler = route(async (given, request, reply) => {
    const { name } = request.params as { name: string };
    const view = await open(name, request, reply);
    if (given.lastpos) return { data: await lastPosition(view) };
    if (!given.geodata && !given.track) {
      const page = await pageOf(view, name, folder);
      // The address is the secret of a view without a password, so map servers are told only its origin.
      return reply.type("text/html; charset=utf-8").header("Referrer-Policy", "strict-origin").send(page);
    }
    const history = await storedHistory(db, deviceName(view.user, view.device), windowOf(view));
    if (given.geodata) return sendPieces(reply, JSON_TYPE, lineString(drawable(history)), log);
    const track = await summariseTrack(history, places, DEFAULT_TRACK_POINTS);
    return { ...track, tiles: config.tiles.url, tilesCredit: config.tiles.credit };
  });
  http.route({ method: ["GET", "POST"], url: "/view/:name", config: { public: true }, handler });
}
